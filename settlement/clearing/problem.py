"""What one search decides, as arrays. Volumes are in steps, and costs in cents times steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from settlement.clearing.day import Day, along
from settlement.clearing.rows import Bid, Exchange
from settlement.clearing.solver import Mask
from settlement.clearing.tally import Taken
from settlement.codes import Product
from settlement.money import Ints
from settlement.periods import HOUR_S

NO_GROUP = -1


class Selection(NamedTuple):
    won: Ints
    """By bid."""
    flows: Ints
    """By link."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A cell is an area, product and hour; those of one area and product are numbered in a row.

    A link is an exchange that could be made, and a crossing the border and hour that it uses.
    """

    hour_count: int
    need: Ints
    """By cell."""

    first_cell: Ints
    """By bid in order of arrival, as are the next six."""
    length: Ints
    size: Ints
    least: Ints
    price: Ints
    group: Ints
    product: Ints

    exchanges: list[Exchange]
    """By link, as are the next four."""
    source: Ints
    target: Ints
    crossing: Ints
    toll: Ints

    ordinary_room: Ints
    """By crossing, as are the next two."""
    utmost_room: Ints
    crossing_hour: Ints

    @cached_property
    def covered(self) -> tuple[Ints, Ints]:
        """Each pair of a bid and a cell that it covers."""
        return spread(self.first_cell, self.length)

    @cached_property
    def cell_hour(self) -> Ints:
        return np.arange(len(self.need)) % self.hour_count

    @cached_property
    def merit_order(self) -> Ints:
        return np.argsort(self.price, kind="stable")

    def over_hours(self, by_cell: Ints) -> Ints:
        """Add up a figure over each bid's cells."""
        running = np.append(0, np.cumsum(by_cell))
        sums: Ints = running[self.first_cell + self.length] - running[self.first_cell]
        return sums

    def largest_of_groups(self, eligible: Mask | bool) -> Ints:
        """Give the largest eligible bid of each group its full volume, and other bids nothing."""
        offered, won = self.size * eligible, np.zeros_like(self.size)
        order = np.lexsort((self.price, -offered))
        largest = order[np.unique(self.group[order], return_index=True)[1]]
        won[largest] = offered[largest]
        return won

    def supply(self, won: Ints) -> Ints:
        bids, cells = self.covered
        return totals(cells, won[bids], len(self.need))

    def surplus(self, selection: Selection) -> Ints:
        """By cell; a shortage is negative."""
        imports = totals(self.target, selection.flows, len(self.need))
        exports = totals(self.source, selection.flows, len(self.need))
        return self.supply(selection.won) + imports - exports - self.need

    def cost(self, selection: Selection) -> int:
        # Python's integers, as the sum can pass int64.
        bids = (selection.won * self.length * self.price).tolist()
        return int(sum(bids) + sum((selection.flows * self.toll).tolist()))


def spread(first: Ints, length: Ints) -> tuple[Ints, Ints]:
    """Return each run's index and members, for runs of consecutive numbers.

    >>> [part.tolist() for part in spread(np.array([7, 3]), np.array([2, 1]))]
    [[0, 0, 1], [7, 8, 3]]
    """
    runs = np.repeat(np.arange(len(first)), length)
    return runs, first[runs] + np.arange(len(runs)) - (np.cumsum(length) - length)[runs]


def totals(places: Ints, figures: Ints, count: int) -> Ints:
    sums = np.zeros(count, np.int64)
    np.add.at(sums, places, figures)
    return sums


def pose(day: Day, products: Sequence[Product], bids: Sequence[Bid], taken: Taken) -> Problem:
    """State the problem for some products of one reserve, and their bids that can still win."""
    market = day.markets[products[0].reserve]
    step_w, hour_count = market.step_w, len(day.hours)
    series: dict[tuple[str, Product], int] = {}
    groups: dict[str, int] = {}

    def cell(area: str, product: Product, hour: int) -> int:
        first = series.setdefault((area, product), len(series)) * hour_count
        return first + (hour - day.hours.start) // HOUR_S

    need = {cell(*key): w // step_w for key, w in day.demand_w.items() if key[1] in products}
    wanted = {key[1:] for key, demand_w in day.demand_w.items() if demand_w}
    exchanges: list[Exchange] = []
    links: list[tuple[int, ...]] = []
    crossings: list[tuple[int, ...]] = []
    for (first, second, hour), room in () if market.area else day.rooms.items():
        used_w = taken.borders_w.get((first, second, hour), 0)
        if used_w >= room.utmost_w:
            continue
        for product in products:
            if (product, hour) in wanted:
                source, target = along(first, second, product)
                exchanges.append((source, target, product, hour))
                ends = cell(source, product, hour), cell(target, product, hour)
                links.append((*ends, len(crossings), room.price_cents))
        left = max(0, room.ordinary_w - used_w) // step_w, (room.utmost_w - used_w) // step_w
        crossings.append((*left, day.hours.index(hour)))
    offers = [
        (
            cell(market.area or bid.zone, bid.product, bid.start),
            (bid.end - bid.start) // HOUR_S,
            bid.w // step_w,
            (bid.min_w or step_w) // step_w,
            bid.price_cents,
            groups.setdefault(name, len(groups)) if (name := bid.exclusive_group) else NO_GROUP,
            products.index(bid.product),
        )
        for bid in bids
    ]
    needs = np.zeros(len(series) * hour_count, np.int64)
    needs[list(need)] = list(need.values())
    return Problem(
        hour_count=hour_count,
        need=needs,
        exchanges=exchanges,
        **_columns(offers, "first_cell", "length", "size", "least", "price", "group", "product"),
        **_columns(links, "source", "target", "crossing", "toll"),
        **_columns(crossings, "ordinary_room", "utmost_room", "crossing_hour"),
    )


def _columns(rows: Sequence[tuple[int, ...]], *names: str) -> dict[str, Ints]:
    table = np.array(rows, np.int64).reshape(len(rows), len(names))
    return dict(zip(names, table.T.copy(), strict=True))
