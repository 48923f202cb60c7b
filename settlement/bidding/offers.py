"""A bid as its BSP gives it, before an auction has taken it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from settlement.bidding.room import Use
from settlement.codes import Code, Product
from settlement.money import MEGA, divide
from settlement.periods import DAY_S, HOUR_S, to_local


class Response(Code):
    DYNAMIC = "dynamic"
    STATIC = "static"


@dataclass(frozen=True, slots=True, kw_only=True)
class Traits:
    """What stays the same from hour to hour."""

    product: Product
    zone: str
    name: str = ""
    """The BSP's own word for it."""
    group: str = ""
    """The object or station group."""
    response: str = ""
    currency: str = "EUR"
    exclusive_group: str = ""
    rest_minutes: int | None = None
    duration_minutes: int | None = None
    limit_group: str = ""
    """Bids that share their resting time and duration (BID-7)."""

    def trait_values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in TRAITS}


TRAITS = tuple(known.name for known in fields(Traits))


@dataclass(frozen=True, slots=True, kw_only=True)
class Offer(Traits):
    """One of several hours is a block."""

    start: int
    end: int
    w: int
    min_w: int | None = None
    price_cents: int
    place: Any = field(default=None, compare=False, repr=False)
    """Where its sender wrote it, so that a fault can stand there."""

    @property
    def hours(self) -> range:
        return range(self.start, self.end, HOUR_S)

    @property
    def use(self) -> Use:
        exclusive = self.exclusive_group or None
        return Use(self.product, self.zone, self.start, self.end, self.w, exclusive)


def spread(offer: Offer, *, is_block: bool | None) -> Iterator[Offer]:
    """Turn a row of several hours into its bids.

    Unless told, it is a block, as in an auction folder, or in a group one bid per hour (BID-5).
    """
    is_block = not offer.exclusive_group if is_block is None else is_block
    length_s = offer.end - offer.start
    # What is no run of hours within a day stays whole, and is refused once.
    if is_block or length_s % HOUR_S or not 0 < length_s <= DAY_S + HOUR_S:
        yield offer
    else:
        yield from (replace(offer, start=hour, end=hour + HOUR_S) for hour in offer.hours)


def on_other_day(offers: Iterable[Offer], own_hours: range, hours: range) -> Iterator[Offer]:
    """Keep each bid at its clock time, and a block whole.

    October's second 02:00 follows the first, and a 02:00 that the day lacked follows 01:00.
    """
    by_clock = {to_local(hour).hour: hour for hour in reversed(own_hours)}
    clocks = {hour: to_local(hour).hour for hour in hours}
    models = {hour: by_clock[c if c in by_clock else c - 1] for hour, c in clocks.items()}
    for offer in offers:
        if taken := [hour for hour in hours if offer.start <= models[hour] < offer.end]:
            moved = replace(offer, start=taken[0], end=taken[-1] + HOUR_S)
            yield from spread(moved, is_block=len(offer.hours) > 1)


def in_euro_cents(price_cents: int, per_euro_millionths: int) -> int:
    """BID-3.

    >>> in_euro_cents(10_000, 11_500_000)
    870
    """
    return divide(price_cents * MEGA, per_euro_millionths)


class Backing(NamedTuple):
    """What a BSP has prequalified for one product in one object or station group."""

    product: Product
    zone: str
    group: str
    """Empty for the whole zone, where the product needs no object."""
    response: str
    watts: int
    least_w: int
    """The smallest unit's minimum."""
    group_id: int | None
    lowered_w: tuple[tuple[int, int], ...] = ()
    """The hours in which outages leave less, with what they leave."""

    def watts_at(self, hour: int) -> int:
        return next((watts for start, watts in self.lowered_w if start == hour), self.watts)


class OfferFault(NamedTuple):
    offer: Offer
    column: str
    message: str
    rule: str
