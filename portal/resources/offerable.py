"""The one answer to how much a BSP may offer per product, zone and hour."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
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
from portal.resources.limits import caps_on, exempt_resources
from portal.resources.models import Cap, MeteringPoint, Placement, Prequalification, Tenure
from portal.resources.models.approvals import cap_kinds
from portal.resources.prequalifying import lacks_exemption
from settlement.codes import Product, Reserve
from settlement.entry import offerable
from settlement.entry.offerable import Approval, Term, ZoneVolumes
from settlement.entry.terms import CapKind, ExemptionKind
from settlement.periods import HOUR_S, day_end, day_periods, day_start


class Commitment(NamedTuple):
    product: Product
    zone: str
    hour: int
    watts: int


commitment_sources: list[Callable[[Party, int, int], Iterable[Commitment]]] = []
"""What a BSP owes or has bid between two instants, from the areas that know."""


class Offerable:
    """A BSP's volumes on one day. They bound what it offers and already owes together."""

    def __init__(self, party: Party, day: date) -> None:
        self.party, self.day = party, day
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
        return volumes.watts(product, hour) if volumes and self.standing.is_qualified else 0

    def working(self, product: Product, zone: str, hour: int) -> list[Term]:
        terms = self._zones[zone].working(product, hour) if zone in self._zones else []
        if (watts := sum(term.watts for term in terms)) and not self.standing.is_qualified:
            step = self.standing.open_steps[0]
            text = _("You may not bid on this day. %(step)s: %(why)s")
            text %= {"step": step.title, "why": step.detail}
            terms.append(Term(-watts, text, step.rule))
        return terms

    @cached_property
    def _zones(self) -> dict[str, ZoneVolumes]:
        committed: dict[str, dict[tuple[Product, int], int]] = defaultdict(lambda: defaultdict(int))
        # A reservoir's recovery reaches into the days around.
        reach_s = offerable.LONGEST_RECOVERY_HOURS * HOUR_S
        span = day_start(self.day) - reach_s, day_end(self.day) + reach_s
        for source in commitment_sources:
            for owed in source(self.party, *span):
                committed[owed.zone][owed.product, owed.hour] += owed.watts
        caps = self._caps()
        return {
            zone: ZoneVolumes(own, caps=caps, committed=committed[zone], figures=self._figures)
            for zone, own in self._approvals.items()
        }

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
        for zone, approval in self._read_approvals():
            found[zone].append(approval)
        return dict(found)

    def _read_approvals(self) -> Iterator[tuple[str, Approval]]:
        day, structure = self.day, self._terms.structure
        own = Tenure.objects.live().on(day).filter(bsp=self.party)
        # Until a handover is confirmed, the approvals are the other BSP's.
        own = own.filter(Q(state=Tenure.State.CONFIRMED) | Q(giver=None))
        # While a change waits, the confirmed tenure holds.
        tenures = {t.resource_id: t for t in sorted(own, key=lambda t: t.state == "confirmed")}
        resources = own.values("resource")
        points = MeteringPoint.objects.on(day).filter(resource__in=resources)
        metered = set(points.values_list("resource", flat=True).order_by().distinct())
        placements = Placement.objects.on(day).filter(group__party=self.party)
        placed = set(placements.values_list("resource", "group__layer"))
        gone = set(ended_before(day).filter(role=Role.BRP).values_list("party", flat=True))
        exempt = exempt_resources(self.party.pk, ExemptionKind.MFRR_D_ENTRY, day)

        def bar(record: Prequalification, tenure: Tenure) -> tuple[str, str] | None:
            if tenure.state != Tenure.State.CONFIRMED:
                return "RES-1", _("its BRP has not confirmed it")
            if tenure.brp_id in gone:
                return "RES-1", _("its BRP has left")
            if record.resource_id not in metered:
                return "RES-1", _("it has no metering point")
            if lacks_exemption(record, exempt, self._figures):
                return "QUAL-8", _("it activates too slowly, and has no exemption")
            if structure is None or record.reserve in structure.free_capacity:
                return None
            if (record.resource_id, structure.layer_of(record.reserve) or "") not in placed:
                return structure.rule, _("it is in no %(group)s") % {"group": structure.noun}
            return None

        approvals = Prequalification.objects.granted().on(day).filter(resource__in=resources)
        names = dict(own.values_list("resource", "resource__name"))
        for record in approvals.order_by("resource__name", "pk"):
            tenure = tenures[record.resource_id]
            is_limited = self._terms.limits_reservoirs and record.reserve is Reserve.FCR
            yield (
                tenure.zone,
                Approval(
                    resource_id=record.resource_id,
                    name=names[record.resource_id],
                    product=Product(record.product),
                    max_w=record.max_w or 0,
                    up_w=record.up_w,
                    down_w=record.down_w,
                    keeps_margin=is_limited and record.has_reservoir and not record.is_older,
                    recovery_hours=record.recovery_hours,
                    capped_as=cap_kinds(record.response, record.control),
                    barred=bar(record, tenure),
                ),
            )
