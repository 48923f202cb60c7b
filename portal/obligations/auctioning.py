"""What obligations need to know of the auctions, which lie above them and fill these in."""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from typing import NamedTuple

from portal.obligations.models.buybacks import Lot
from settlement.codes import Auction, Product


class Round(NamedTuple):
    auction: Auction
    name: str
    is_published: bool
    takes_bids_until: datetime | None


round_sources: list[Callable[[int, date, Product], Iterable[Round]]] = []
losing_bid_sources: list[Callable[[int, date, Product], Iterable[tuple[int, Lot]]]] = []
"""What did not win of a TSO's day and product, each with its bidder's id."""


def rounds(tso_id: int, day: date, product: Product) -> list[Round]:
    return [found for source in round_sources for found in source(tso_id, day, product)]


def second_gate(tso_id: int, day: date, product: Product, now: datetime) -> datetime | None:
    """Return the gate of the day's second auction, while it lies ahead."""
    gates = (
        r.takes_bids_until for r in rounds(tso_id, day, product) if r.auction == Auction.SECOND
    )
    return next((gate for gate in gates if gate and now < gate), None)
