"""A BSP's day: what it owes and why, against its plan and what it has available."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.core.formatting import megawatts
from portal.obligations.cover import Cover
from portal.obligations.plans.reading import DayPlans, is_off
from portal.obligations.position import Market, Part, Position, in_order
from portal.obligations.terms import Terms
from portal.parties.models import Party
from settlement.codes import Product
from settlement.obligations.portions import Slot


class EnergyCover(NamedTuple):
    watts: int
    url: str


energy_cover_sources: list[Callable[[Party, date, Position, datetime], Mapping[Slot, EnergyCover]]]
energy_cover_sources = []
"""The least that energy bids cover of each hour that needs them (OBL-7)."""


class Hour(NamedTuple):
    product: Product
    zone: str
    start: int
    awarded_w: int
    bought_back_w: int
    given_w: int
    received_w: int
    owed_w: int
    held_w: int
    needs_plan: bool
    planned_w: int | None
    available_w: int | None
    energy_cover: EnergyCover | None = None

    @property
    def energy_bids_w(self) -> int | None:
        return self.energy_cover.watts if self.energy_cover else None

    @property
    def energy_bids_alarm(self) -> str:
        if self.energy_bids_w is None or self.energy_bids_w >= self.owed_w:
            return ""
        return _("%(mw)s MW have no energy bid") % {
            "mw": megawatts(self.owed_w - self.energy_bids_w)
        }

    @property
    def plan_alarm(self) -> str:
        if not self.needs_plan or not is_off(self.planned_w, self.owed_w):
            return ""
        if self.planned_w is None:
            return _("The plan is missing")
        return _("The plan differs from the %(mw)s MW that are owed") % {
            "mw": megawatts(self.owed_w)
        }

    @property
    def availability_alarm(self) -> str:
        if self.available_w is None or self.available_w >= self.owed_w:
            return ""
        return _("%(mw)s MW too little is available") % {
            "mw": megawatts(self.owed_w - self.available_w)
        }

    @property
    def owed_alarm(self) -> str:
        return _("More is handed on than is awarded") if self.owed_w < 0 else ""

    @property
    def alarms(self) -> list[str]:
        texts = (self.owed_alarm, self.availability_alarm, self.plan_alarm, self.energy_bids_alarm)
        return [text for text in texts if text]


class Board:
    def __init__(self, party: Party, day: date, now: datetime | None = None) -> None:
        """Without `now` it leaves out the energy bids, whose bars depend on the time."""
        self.party, self.day = party, day
        self.plans = DayPlans(party, day, Terms(party.tso_id))
        self._cover = Cover(self.plans.position, self.plans.terms)
        self._energy: dict[Slot, EnergyCover] = {}
        if now:
            for source in energy_cover_sources:
                self._energy |= source(party, day, self.plans.position, now)

    @cached_property
    def markets(self) -> dict[Market, list[Hour]]:
        planned = {slot[:2] for slot, watts in self.plans.planned_w.items() if watts}
        found = in_order({*self.plans.position.markets, *planned})
        return {market: list(self._hours(market)) for market in found}

    def _hours(self, market: Market) -> Iterator[Hour]:
        plans, position = self.plans, self.plans.position
        for hour in plans.hours:
            slot = *market, hour
            parts = (Part.AWARDED, Part.BOUGHT_BACK, Part.GIVEN, Part.RECEIVED)
            awarded_w, bought_back_w, given_w, received_w = (
                position.parts_w[p][slot] for p in parts
            )
            yield Hour(
                *slot,
                awarded_w=awarded_w,
                bought_back_w=bought_back_w,
                given_w=given_w,
                received_w=received_w,
                owed_w=position.owed_w[slot],
                held_w=position.held_w[slot],
                needs_plan=market[0].reserve in plans.reserves,
                planned_w=plans.planned_w.get(slot),
                available_w=self._cover.available_w(slot),
                energy_cover=self._energy.get(slot),
            )
