"""Bids as they stand for activation: at what price, and what bars them."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

from portal.activation import extending
from portal.activation.extending import Bar
from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import ActivationStart
from portal.markets.calendar import Calendar


class Candidate(NamedTuple):
    bid: EnergyBid
    price_cents: int | None
    """In the currency of the day's rulebook."""
    bars: tuple[Bar, ...]

    @property
    def is_available(self) -> bool:
        return all(bar.is_for_direct_only for bar in self.bars)


def assess(calendar: Calendar, bids: Iterable[EnergyBid], now: datetime) -> list[Candidate]:
    if not (found := list(bids)):
        return []
    bars = defaultdict(list)
    for source in extending.bar_sources:
        for pk, bar in source(calendar, found, now):
            bars[pk].append(bar)
    prices = {pk: cents for own in extending.price_sources for pk, cents in own(calendar, found)}
    return [Candidate(b, prices.get(b.pk, b.price_cents), tuple(bars.get(b.pk, ()))) for b in found]


def candidates(calendar: Calendar, start: int, end: int, now: datetime) -> list[Candidate]:
    """Return the TSO's bids between two instants, in order of arrival."""
    bids = EnergyBid.objects.filter(tso=calendar.tso_id).standing().between(start, end)
    return assess(calendar, bids.order_by("pk"), now)


def first_activation_day(tso_id: int) -> date:
    """The last day of all, for a TSO that does not activate in Kvart."""
    days = ActivationStart.objects.filter(tso=tso_id).values_list("first_day", flat=True)
    return days.first() or date.max
