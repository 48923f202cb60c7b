"""A checked folder, hour by hour."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from settlement.bidding.terms import Market
from settlement.clearing.rows import Bid, Cell, Crossing, Exchange
from settlement.codes import Direction, Product, Reserve
from settlement.periods import HOUR_S


class Room(NamedTuple):
    """What reserves may use of a border in one hour, all markets together (CLR-4)."""

    ordinary_w: int
    utmost_w: int
    """To avoid a shortage."""
    price_cents: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Day:
    hours: range
    currency: str
    markets: Mapping[Reserve, Market]
    """In the order in which they clear."""
    bids: tuple[Bid, ...]
    demand_w: Mapping[Cell, int]
    rooms: Mapping[Crossing, Room]

    def is_held(self, reserve: Reserve) -> bool:
        """A reserve without a row of demand has no auction."""
        return any(product.reserve is reserve for _, product, _ in self.demand_w)


def hours_of(bid: Bid) -> range:
    return range(bid.start, bid.end, HOUR_S)


def along(first: str, second: str, product: Product) -> tuple[str, str]:
    """Turn an exchange's zones into its border's, or back: down capacity runs against it."""
    return (first, second) if product.direction is Direction.UP else (second, first)


def crossing_of(exchange: Exchange) -> Crossing:
    source, target, product, hour = exchange
    return (*along(source, target, product), hour)
