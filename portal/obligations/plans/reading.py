"""A BSP's plans beside its obligations."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from portal.core.formatting import megawatts
from portal.obligations.models import Plan
from portal.obligations.position import Market, Position, in_order
from portal.obligations.terms import Terms
from portal.parties.models import Party
from portal.resources.models import Outage, Prequalification, Tenure
from settlement.basis import rows
from settlement.codes import Product
from settlement.obligations.portions import Slot
from settlement.obligations.terms import plan_binds, plan_due
from settlement.periods import (
    HOUR_S,
    day_end,
    day_periods,
    day_start,
    days_touched,
    has_passed,
    overlap_s,
    periods_touched,
    to_instant,
)

_STEP_W = 100_000


class PlanKey(NamedTuple):
    product: Product
    zone: str
    brp: Party

    @property
    def full_label(self) -> str:
        return f"{self.product.label} {self.zone}, {self.brp}"

    def format(self, stored: int, /) -> str:
        return f"{megawatts(stored)} MW"


def _imported_w(position: Position) -> Counter[Slot]:
    """Return each hour's mean, since an imported plan may differ from quarter to quarter."""
    watt_seconds = Counter[Slot]()
    for row in position.rows:
        if isinstance(row, rows.FcrPlan):
            for hour in periods_touched(row.start, row.end, HOUR_S):
                seconds = overlap_s(row.start, row.end, hour, HOUR_S)
                watt_seconds[row.product, row.zone, hour] += row.w * seconds
    return Counter({slot: total // HOUR_S for slot, total in watt_seconds.items()})


def planned_w(position: Position) -> dict[Slot, int]:
    """Return the sum over the BRPs, where there is a plan. Imported plans count too."""
    days, found = days_touched(*position.span), _imported_w(position)
    for plan in Plan.objects.current().filter(party=position.party, day__range=(days[0], days[-1])):
        found.update({(Product(plan.product), plan.zone, h): w for h, w in plan.hourly_w.items()})
    return dict(found)


def is_off(planned: int | None, owed_w: int) -> bool:
    return (planned or 0) != max(0, owed_w)


class Gap(NamedTuple):
    """The open hours of a day in which plans and obligations disagree."""

    day: date
    slots: list[Slot]
    is_missing: bool
    deadline: datetime


class DayPlans:
    def __init__(self, party: Party, day: date, terms: Terms) -> None:
        self.party, self.day, self.terms = party, day, terms
        self.hours = day_periods(day, HOUR_S)
        self.reserves = terms.of(self.hours[0]).planned

    @cached_property
    def position(self) -> Position:
        return Position(self.party, day_start(self.day), day_end(self.day))

    @cached_property
    def stored(self) -> dict[PlanKey, Plan]:
        found = Plan.objects.current().filter(party=self.party, day=self.day).select_related("brp")
        return {PlanKey(Product(plan.product), plan.zone, plan.brp): plan for plan in found}

    @cached_property
    def _hourly_w(self) -> dict[PlanKey, dict[int, int]]:
        return {key: plan.hourly_w for key, plan in self.stored.items()}

    def watts(self, key: PlanKey, hour: int) -> int | None:
        return self._hourly_w.get(key, {}).get(hour)

    @property
    def version(self) -> int:
        """Rises with every change, since none deletes a row."""
        return Plan.objects.filter(party=self.party, day=self.day).count()

    @cached_property
    def _approvals(self) -> dict[PlanKey, Counter[int]]:
        """W by resource, for the products that need a plan."""
        held = Tenure.objects.held_on(self.day).filter(bsp=self.party)
        places = {pk: (zone, brp) for pk, zone, brp in held.values_list("resource", "zone", "brp")}
        brps = Party.objects.in_bulk({brp for _zone, brp in places.values()})
        granted = Prequalification.objects.granted().on(self.day)
        found: dict[PlanKey, Counter[int]] = defaultdict(Counter)
        for pk, product, watts in granted.filter(resource__in=held.values("resource")).values_list(
            "resource", "product", "max_w"
        ):
            if Product(product).reserve in self.reserves:
                zone, brp = places[pk]
                found[PlanKey(Product(product), zone, brps[brp])][pk] += watts or 0
        return dict(found)

    def _approved_w(self, key: PlanKey, without: Iterable[int] = ()) -> int:
        own = self._approvals.get(key, Counter())
        return own.total() - sum(own[pk] for pk in without)

    def most_w(self, key: PlanKey, hour: int) -> int:
        """What is prequalified in the BRP's balance, and what is owed beyond all BRPs' volumes."""
        whole_w = sum(map(self._approved_w, self.keys[key[:2]]))
        return self._approved_w(key) + max(0, self.position.owed_w[*key[:2], hour] - whole_w)

    @cached_property
    def _outages(self) -> list[tuple[int, int, int]]:
        found = Outage.objects.between(*self.position.span).filter(party=self.party)
        return [(o.resource_id, to_instant(o.start), to_instant(o.end)) for o in found]

    @cached_property
    def keys(self) -> dict[Market, list[PlanKey]]:
        every = sorted({*self._approvals, *self.stored}, key=lambda key: key.brp.name)
        markets = in_order({key[:2] for key in every})
        return {market: [key for key in every if key[:2] == market] for market in markets}

    def binds_at(self, hour: int) -> datetime:
        return self.terms.deadline(plan_binds, hour)

    @property
    def due_at(self) -> datetime:
        return self.terms.deadline(plan_due, self.hours[0])

    def open_hours(self, at: datetime) -> list[int]:
        hours = self.hours if self.reserves else ()
        return [hour for hour in hours if not has_passed(self.binds_at(hour), arrived=at)]

    @cached_property
    def planned_w(self) -> dict[Slot, int]:
        return planned_w(self.position)

    @cached_property
    def imported(self) -> set[Slot]:
        """Where the TSO has imported the plan. One sent beside it would count as well."""
        return set(_imported_w(self.position))

    def _deliverable_w(self, slot: Slot) -> int:
        """What is owed, less what is reported missing."""
        owed_w = max(0, self.position.owed_w[slot])
        return min(owed_w, self.position.stated_w.get(slot, owed_w))

    def off_slots(self, at: datetime) -> list[Slot]:
        """A plan that is lowered by MW that are reported missing needs no change."""
        hours, owed_w = self.open_hours(at), self.position.owed_w
        markets = {s[:2] for s in (*owed_w, *self.planned_w)} if hours else set()
        slots = (
            (*m, hour) for m in in_order(markets) if m[0].reserve in self.reserves for hour in hours
        )
        return [
            slot
            for slot in slots
            if is_off(watts := self.planned_w.get(slot, 0), owed_w[slot])
            and not self._deliverable_w(slot) <= watts <= owed_w[slot]
            and slot[:2] in self.keys
            and slot not in self.imported
        ]

    def gap(self, now: datetime) -> Gap | None:
        if not (slots := self.off_slots(now)):
            return None
        is_missing = any(slot not in self.planned_w for slot in slots)
        deadline = self.binds_at(min(slot[2] for slot in slots))
        if is_missing and not has_passed(self.due_at, arrived=now):
            deadline = self.due_at
        return Gap(self.day, slots, is_missing, deadline)

    def suggestions(self, at: datetime) -> Iterator[tuple[PlanKey, int, int]]:
        """Yield the W that would make each open hour follow the obligation.

        BRPs share as they do in the plan, or else as their volumes in service do.
        """
        for slot in self.off_slots(at):
            keys, hour = self.keys[slot[:2]], slot[2]
            out = {pk for pk, start, end in self._outages if start < hour + HOUR_S and hour < end}
            limits = [
                {key: self._approved_w(key, out) for key in keys},
                {key: self._approved_w(key) for key in keys},
                {key: self.most_w(key, hour) for key in keys},
            ]
            weights = {key: self.watts(key, hour) or 0 for key in keys}
            weights = weights if any(weights.values()) else limits[0]
            for key, watts in _shared(self._deliverable_w(slot), weights, limits).items():
                yield key, hour, watts


def _shared(
    watts: int, weights: Mapping[PlanKey, int], limits: Sequence[Mapping[PlanKey, int]]
) -> dict[PlanKey, int]:
    """Share by weight within the first limits. What is left over fills each of them in turn."""
    whole = sum(weights.values()) or 1
    shares = {
        key: min(limits[0][key], watts * weight // whole // _STEP_W * _STEP_W)
        for key, weight in weights.items()
    }
    for limit in limits:
        for key in sorted(weights, key=lambda key: -weights[key]):
            shares[key] += min(limit[key] - shares[key], watts - sum(shares.values()))
    return shares
