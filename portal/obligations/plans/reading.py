"""A BSP's plans beside its obligations."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from portal.core.formatting import megawatts
from portal.obligations.models import Plan
from portal.obligations.position import Market, Position, in_order
from portal.obligations.terms import Terms
from portal.parties.models import Party
from portal.resources.models import Prequalification, Tenure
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


def planned_w(position: Position) -> dict[Slot, int]:
    """Return the sum over the BRPs, where there is a plan. Imported plans count too."""
    days, found = days_touched(*position.span), Counter[Slot]()
    for plan in Plan.objects.current().filter(party=position.party, day__range=(days[0], days[-1])):
        found.update({(Product(plan.product), plan.zone, h): w for h, w in plan.hourly_w.items()})
    for row in position.rows:
        if isinstance(row, rows.FcrPlan):
            hours = (h for h in position.hours if row.start <= h < row.end)
            found.update({(row.product, row.zone, hour): row.w for hour in hours})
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
    def approved_w(self) -> dict[Market, Counter[Party]]:
        """What is prequalified in each BRP's balance, for the products that need a plan."""
        held = Tenure.objects.held_on(self.day).filter(bsp=self.party)
        places = {pk: (zone, brp) for pk, zone, brp in held.values_list("resource", "zone", "brp")}
        brps = Party.objects.in_bulk({brp for _zone, brp in places.values()})
        granted = Prequalification.objects.granted().on(self.day)
        found: dict[Market, Counter[Party]] = defaultdict(Counter)
        for pk, product, watts in granted.filter(resource__in=held.values("resource")).values_list(
            "resource", "product", "max_w"
        ):
            if Product(product).reserve in self.reserves:
                found[Product(product), places[pk][0]][brps[places[pk][1]]] += watts or 0
        return dict(found)

    @cached_property
    def keys(self) -> dict[Market, list[PlanKey]]:
        approved = {PlanKey(*m, brp) for m, brps in self.approved_w.items() for brp in brps}
        every = sorted({*approved, *self.stored}, key=lambda key: key.brp.name)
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

    def off_slots(self, at: datetime) -> list[Slot]:
        hours, owed_w = self.open_hours(at), self.position.owed_w
        markets = {s[:2] for s in (*owed_w, *self.planned_w)} if hours else set()
        slots = (
            (*m, hour) for m in in_order(markets) if m[0].reserve in self.reserves for hour in hours
        )
        off = [slot for slot in slots if is_off(self.planned_w.get(slot), owed_w[slot])]
        return [slot for slot in off if slot[:2] in self.keys]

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

        BRPs share as they do in the plan, or else as their prequalified volumes do.
        """
        for slot in self.off_slots(at):
            keys, hour = self.keys[slot[:2]], slot[2]
            weights = {key: self.watts(key, hour) or 0 for key in keys}
            if not any(weights.values()):
                approved_w = self.approved_w.get(slot[:2], Counter())
                weights = {key: approved_w[key.brp] for key in keys}
            for key, watts in _shared(max(0, self.position.owed_w[slot]), weights).items():
                yield key, hour, watts


def _shared(watts: int, weights: Mapping[PlanKey, int]) -> dict[PlanKey, int]:
    whole = sum(weights.values()) or 1
    shares = {key: watts * weight // whole // _STEP_W * _STEP_W for key, weight in weights.items()}
    shares[max(weights, key=weights.__getitem__)] += watts - sum(shares.values())
    return shares
