"""The one answer to how much a BSP may offer per product, zone and hour."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property
from typing import NamedTuple

from django.db.models import Q, Sum
from django.utils.translation import gettext as _

from portal.core.access import Role
from portal.markets.calendar import Calendar
from portal.parties.agreements import ended_before
from portal.parties.models import Party
from portal.parties.standing import Standing, standing_of
from portal.resources.limits import caps_on
from portal.resources.models import (
    Cap,
    Exemption,
    MeteringPoint,
    Outage,
    Placement,
    Prequalification,
    Tenure,
)
from portal.resources.models.approvals import cap_kinds
from portal.resources.prequalifying import lacks_exemption
from settlement.bidding.offers import Backing, Response
from settlement.codes import Product, Reserve
from settlement.entry import offerable
from settlement.entry.offerable import Approval, Committed, Term, ZoneVolumes
from settlement.entry.terms import CapKind, ExemptionKind
from settlement.periods import HOUR_S, day_end, day_periods, day_start, periods_touched, to_instant


class Commitment(NamedTuple):
    product: Product
    zone: str
    hour: int
    watts: int


Groups = dict[tuple[int, int, str], tuple[int, str]]
"""The id and name of a resource's group, by BSP, resource and layer."""
commitment_sources: list[Callable[[Party, int, int], Iterable[Commitment]]] = []
"""What a BSP owes or has bid between two instants, from the areas that know."""


def reach_of(day: date) -> tuple[int, int]:
    """Return the span whose commitments bear on a day: a reservoir's recovery reaches beyond it."""
    reach_s = offerable.LONGEST_RECOVERY_HOURS * HOUR_S
    return day_start(day) - reach_s, day_end(day) + reach_s


class Offerable:
    """A BSP's volumes on one day. They bound what it offers and already owes together."""

    def __init__(self, party: Party, day: date, *, with_outages: bool = True) -> None:
        self.party, self.day, self._with_outages = party, day, with_outages
        self.calendar = Calendar(party.tso_id)
        self.hours = day_periods(day, HOUR_S)
        self._terms, self._figures = self.calendar.entry(day), self.calendar.figures(day)

    @cached_property
    def standing(self) -> Standing:
        return standing_of(self.party, Role.BSP, self.day, self.calendar)

    @property
    def markets(self) -> list[tuple[Product, str]]:
        """The products and zones in which it has anything prequalified."""
        found = {(a.product, zone) for zone, own in self._approvals.items() for a in own}
        return sorted(found, key=lambda market: (list(Product).index(market[0]), market[1]))

    def watts(self, product: Product, zone: str, hour: int) -> int:
        volumes = self._zones.get(zone)
        return (
            volumes.watts(product, hour) if volumes and not self.standing.barring([product]) else 0
        )

    def working(self, product: Product, zone: str, hour: int) -> list[Term]:
        terms = self._zones[zone].working(product, hour) if zone in self._zones else []
        if (watts := sum(term.watts for term in terms)) and (
            steps := self.standing.barring([product])
        ):
            step = steps[0]
            text = _("You may not bid on this day. %(step)s: %(why)s")
            text %= {"step": step.title, "why": step.detail}
            terms.append(Term(-watts, text, step.rule))
        return terms

    @cached_property
    def _zones(self) -> dict[str, ZoneVolumes]:
        committed: dict[str, dict[tuple[Product, int], int]] = defaultdict(lambda: defaultdict(int))
        for source in commitment_sources:
            for owed in source(self.party, *reach_of(self.day)):
                committed[owed.zone][owed.product, owed.hour] += owed.watts
        return {zone: self._volumes(own, committed[zone]) for zone, own in self._approvals.items()}

    def _volumes(self, approvals: list[Approval], committed: Committed) -> ZoneVolumes:
        return ZoneVolumes(approvals, caps=self._caps, committed=committed, figures=self._figures)

    def volumes(self, zone: str, committed: Committed) -> ZoneVolumes | None:
        """Return a zone's volumes as they would be with other commitments than the present."""
        if zone not in self._approvals or not self.standing.is_qualified:
            return None
        return self._volumes(self._approvals[zone], committed)

    @cached_property
    def backings(self) -> list[Backing]:
        """What a bid can name: each object or station group, per product and response."""
        structure = self._terms.structure
        found: dict[tuple[Product, str, str, str, int | None], list[Approval]] = defaultdict(list)
        for zone, approvals in self._approvals.items():
            for approval in (approval for approval in approvals if not approval.barred):
                product, response = approval.product, ""
                if product in (Product.FCR_D_UP, Product.FCR_D_DOWN):
                    is_static = CapKind.STATIC in approval.capped_as
                    response = (Response.STATIC if is_static else Response.DYNAMIC).value
                if structure is None or product.reserve in structure.free_capacity:
                    found[product, zone, "", response, None].append(approval)
                layer = (structure and structure.layer_of(product.reserve)) or ""
                if group := self._groups.get((self.party.pk, approval.resource_id, layer)):
                    found[product, zone, group[1], response, group[0]].append(approval)
        return [
            Backing(
                *key[:4],
                watts=volumes.daily_w(key[0]),
                least_w=min(approval.min_w for approval in own),
                group_id=key[4],
                lowered_w=tuple(
                    (hour, volumes.watts(key[0], hour))
                    for hour in sorted({hour for approval in own for hour in approval.out_hours})
                ),
            )
            for key, own in sorted(found.items(), key=lambda item: item[0][:4])
            for volumes in [self._volumes(own, {})]
        ]

    @cached_property
    def _out_hours(self) -> dict[int, frozenset[int]]:
        """By resource. One that is out for part of an hour cannot hold capacity through it."""
        start, end = day_start(self.day), day_end(self.day)
        outages = Outage.objects.between(start, end).filter(party=self.party)
        found: dict[int, frozenset[int]] = defaultdict(frozenset)
        for outage in outages if self._with_outages else ():
            span = max(start, to_instant(outage.start)), min(end, to_instant(outage.end))
            found[outage.resource_id] |= set(periods_touched(*span, HOUR_S))
        return found

    @cached_property
    def _groups(self) -> Groups:
        return groups_on([self.party.pk], self.day)

    @cached_property
    def _caps(self) -> dict[tuple[CapKind, Product], offerable.Cap]:
        tso_id = self.party.tso_id
        caps_w = caps_on(Cap.objects.filter(tso=tso_id).exclude(product=""), self.day)
        in_service = Tenure.objects.held_on(self.day).values("resource")
        approvals = Prequalification.objects.granted().on(self.day)
        approved_w: dict[tuple[CapKind, Product], int] = defaultdict(int)
        fcr = approvals.filter(~Q(control=""), tso=tso_id, resource__in=in_service).order_by()
        for alike in fcr.values("product", "response", "control").annotate(watts=Sum("max_w")):
            for kind in cap_kinds(alike["response"], alike["control"]):
                approved_w[kind, Product(alike["product"])] += int(alike["watts"])
        return {
            key: offerable.Cap(caps_w[key], w) for key, w in approved_w.items() if key in caps_w
        }

    @cached_property
    def _approvals(self) -> dict[str, list[Approval]]:
        found = defaultdict(list)
        own = approvals_on(self.calendar, [self.party.pk], self.day, self._groups, self._out_hours)
        for _party_id, zone, approval in own:
            found[zone].append(approval)
        return dict(found)


def groups_on(party_ids: Collection[int], day: date) -> Groups:
    placements = Placement.objects.on(day).filter(group__party__in=party_ids)
    placed = placements.values_list(
        "group__party", "resource", "group__layer", "group", "group__name"
    )
    return {(party, resource, layer): (pk, name) for party, resource, layer, pk, name in placed}


def approvals_on(
    calendar: Calendar,
    party_ids: Collection[int],
    day: date,
    groups: Groups,
    out_hours: Mapping[int, frozenset[int]] | None = None,
) -> Iterator[tuple[int, str, Approval]]:
    """Yield what BSPs have prequalified, each with the BSP's id and its zone."""
    terms, figures = calendar.entry(day), calendar.figures(day)
    structure = terms.structure
    own = Tenure.objects.live().on(day).filter(bsp__in=party_ids)
    # Until a handover is confirmed, the approvals are the other BSP's.
    own = own.filter(Q(state=Tenure.State.CONFIRMED) | Q(giver=None))
    tenures: dict[int, dict[int, Tenure]] = defaultdict(dict)
    # While a change waits, the confirmed tenure holds.
    for tenure in sorted(own, key=lambda t: t.state == "confirmed"):
        tenures[tenure.resource_id][tenure.bsp_id] = tenure
    resources = own.values("resource")
    points = MeteringPoint.objects.on(day).filter(resource__in=resources)
    metered = set(points.values_list("resource", flat=True).order_by().distinct())
    gone = set(ended_before(day).filter(role=Role.BRP).values_list("party", flat=True))
    exempt: dict[int, set[int | None]] = defaultdict(set)
    excused = Exemption.objects.on(day).filter(party__in=party_ids, kind=ExemptionKind.MFRR_D_ENTRY)
    for party_id, resource_id in excused.values_list("party", "resource"):
        exempt[party_id].add(resource_id)

    def bar(record: Prequalification, tenure: Tenure) -> tuple[str, str] | None:
        if tenure.state != Tenure.State.CONFIRMED:
            return "RES-1", _("its BRP has not confirmed it")
        if tenure.brp_id in gone:
            return "RES-1", _("its BRP has left")
        if record.resource_id not in metered:
            return "RES-1", _("it has no metering point")
        if lacks_exemption(record, exempt[tenure.bsp_id], figures):
            return "QUAL-8", _("it activates too slowly, and has no exemption")
        if structure is None or record.reserve in structure.free_capacity:
            return None
        layer = structure.layer_of(record.reserve) or ""
        if (tenure.bsp_id, record.resource_id, layer) not in groups:
            return structure.rule, _("it is in no %(group)s") % {"group": structure.noun}
        return None

    approvals = Prequalification.objects.granted().on(day).filter(resource__in=resources)
    names = dict(own.values_list("resource", "resource__name"))
    for record in approvals.order_by("resource__name", "pk"):
        is_limited = terms.limits_reservoirs and record.reserve is Reserve.FCR
        for tenure in tenures[record.resource_id].values():
            yield (
                tenure.bsp_id,
                tenure.zone,
                Approval(
                    resource_id=record.resource_id,
                    name=names[record.resource_id],
                    product=Product(record.product),
                    max_w=record.max_w or 0,
                    min_w=record.min_w,
                    up_w=record.up_w,
                    down_w=record.down_w,
                    keeps_margin=is_limited and record.has_reservoir and not record.is_older,
                    recovery_hours=record.recovery_hours,
                    capped_as=cap_kinds(record.response, record.control),
                    barred=bar(record, tenure),
                    out_hours=(out_hours or {}).get(record.resource_id, frozenset()),
                ),
            )
