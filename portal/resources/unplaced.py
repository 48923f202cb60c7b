"""What a structure lacks, now or from a later day: resources without a place, and lost ones."""

from collections import defaultdict
from datetime import date, datetime
from typing import NamedTuple

from django.db.models import Min, Q

from portal.core.dated import ONE_DAY
from portal.resources.models import Placement, Prequalification, Proposal
from portal.resources.models.register import TenureQuerySet
from settlement.codes import Product
from settlement.entry.terms import StructureTerms


class Unplaced(NamedTuple):
    first_day: date
    name: str
    resource_id: int
    bsp_id: int
    told_at: datetime
    """When the TSO had both the application and the resource's BSP and BRP."""


def unplaced_from(day: date, tenures: TenureQuerySet, terms: StructureTerms) -> list[Unplaced]:
    """Return the most urgent first. A place that begins later counts, as it has been decided."""
    tenures = tenures.confirmed().during(day)
    resources = tenures.values("resource")
    placed_to: dict[tuple[int, int, str], date] = {}
    places = Placement.objects.during(day).filter(resource__in=resources).order_by("first_day")
    for pk, bsp_id, layer, last_day in places.values_list(
        "resource", "group__party", "group__layer", "last_day"
    ):
        placed_to[pk, bsp_id, layer] = last_day or date.max

    approvals = defaultdict(list)
    granted = Prequalification.objects.granted().during(day).filter(resource__in=resources)
    for row in granted.values("resource", "product", "first_day", "last_day", "submitted_at"):
        approvals[row["resource"]].append(row)

    found = []
    for pk, name, bsp_id, held_from, held_to, created_at in tenures.values_list(
        "resource", "resource__name", "bsp", "first_day", "last_day", "created_at"
    ):
        for approval in approvals[pk]:
            layer = terms.layer_of(Product(approval["product"]).reserve) or ""
            first_day = max(day, held_from, approval["first_day"])
            last_day = min(held_to or date.max, approval["last_day"] or date.max)
            if placed_to.get((pk, bsp_id, layer), date.min) < first_day <= last_day:
                told_at = max(created_at, approval["submitted_at"])
                found.append(Unplaced(first_day, name, pk, bsp_id, told_at))
    return sorted(found)


def first_loss(latest: Proposal, today: date) -> date | None:
    """Return from when the BSP's latest structure lacks a resource, if any of it is left then."""
    placements = Placement.objects.filter(group__party=latest.party_id)
    since = Q(proposal=latest) | Q(last_day__gte=latest.first_day)
    last_day = placements.filter(since).exclude(lost_at=None).aggregate(day=Min("last_day"))["day"]
    if last_day is None:
        return None
    day: date = max(today, latest.first_day, last_day + ONE_DAY)
    return day if placements.during(day).exists() else None
