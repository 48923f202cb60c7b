"""What goes into a clearing, and what comes out. Times are instants on whole hours."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from settlement.codes import Code, Product, Reserve
from settlement.faults import NOWHERE, Fault, Origin


@dataclass(frozen=True, slots=True, kw_only=True)
class Bid:
    """One of several hours is a block."""

    id: str
    bsp: str
    zone: str
    product: Product
    start: int
    end: int
    w: int
    min_w: int | None = None
    price_cents: int
    exclusive_group: str | None = None
    origin: Origin = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Demand:
    zone: str
    product: Product
    start: int
    end: int
    w: int
    origin: Origin = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Border:
    """The full transmission capacity, and the price of a reserved MW for an hour."""

    from_zone: str
    to_zone: str
    start: int
    end: int
    w: int
    price_cents: int | None = None
    origin: Origin = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Folder:
    bids: tuple[Bid, ...] = ()
    """In order of arrival."""
    demand: tuple[Demand, ...] = ()
    borders: tuple[Border, ...] = ()
    parameters: Mapping[str, Decimal] = field(default_factory=dict)
    """Those of the rulebook's auction parameters that differ from their defaults."""


class Why(Code):
    """Why a bid did not win in full."""

    ABOVE_PRICE = "above_price"
    NOT_NEEDED = "not_needed"
    EARLIER_BID = "earlier_bid"
    BLOCK = "block"
    INDIVISIBLE = "indivisible"
    GROUP = "group"
    BORDER = "border"
    COMBINATION = "combination"
    FALLBACK = "fallback"


class BidOutcome(NamedTuple):
    id: str
    w: int
    why: Why | None
    reason: str
    """In words, for the bidder. Empty where the bid won in full."""


class Search(NamedTuple):
    """How far one reserve's optimum is proven."""

    reserve: Reserve
    cost_cents: int
    bound_cents: int
    """No selection costs less."""
    timed_out: bool

    @property
    def gap(self) -> Fraction:
        """The most that a better selection could save, as a share of the cost."""
        return Fraction(self.cost_cents - self.bound_cents, max(abs(self.cost_cents), 1))


Cell = tuple[str, Product, int]
"""A zone, or the area that stands for all zones, a product and an hour."""
Exchange = tuple[str, str, Product, int]
"""Bought in the first zone for the second."""
Crossing = tuple[str, str, int]
"""A border in one direction, and an hour."""


class ClearingFailed(Exception):
    """The engine reached no answer that passes its own checks, though the input is valid."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    awards: tuple[BidOutcome, ...]
    """One per bid, in the folder's order."""
    prices_cents: Mapping[Cell, int]
    exchanges_w: Mapping[Exchange, int]
    shortages_w: Mapping[Cell, int]
    searches: tuple[Search, ...] = ()
    warnings: tuple[Fault, ...] = ()
