"""Adds up one reserve's selection in whole watts, and checks it without the solver."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from settlement.bidding.sizes import off_step
from settlement.bidding.terms import Market
from settlement.clearing.day import Day, crossing_of, hours_of
from settlement.clearing.rows import Bid, Cell, Crossing, Exchange
from settlement.codes import Reserve
from settlement.faults import Fault, Origin
from settlement.money import format_trimmed
from settlement.periods import format_local

AWARDS_FILE, EXCHANGES_FILE = Origin("awards.csv"), Origin("exchanges.csv")


@dataclass(frozen=True, slots=True)
class Taken:
    """What the reserves cleared so far leave to the next (CLR-4)."""

    borders_w: Mapping[Crossing, int]
    groups: frozenset[str]


NOTHING_TAKEN = Taken({}, frozenset())


class Tally:
    def __init__(
        self,
        day: Day,
        reserve: Reserve,
        awards: Sequence[tuple[Bid, int]],
        exchanges_w: Mapping[Exchange, int],
        before: Taken,
    ) -> None:
        """`awards` holds all the reserve's bids in order of arrival, with the watts they won."""
        self.day, self.reserve, self.market = day, reserve, day.markets[reserve]
        self.awards, self.exchanges_w, self.before = awards, exchanges_w, before
        self.winners = [(bid, won_w) for bid, won_w in awards if won_w]
        self.bought_w: Counter[Cell] = Counter()
        self.net_import_w: Counter[Cell] = Counter()
        self.cost_microcents = 0
        for bid, won_w in self.winners:
            area = self.market.area or bid.zone
            for hour in hours_of(bid):
                self.bought_w[area, bid.product, hour] += won_w
                self.cost_microcents += won_w * bid.price_cents
        borders_w = Counter(before.borders_w)
        for exchange, watts in exchanges_w.items():
            source, target, product, hour = exchange
            self.net_import_w[source, product, hour] -= watts
            self.net_import_w[target, product, hour] += watts
            borders_w[crossing_of(exchange)] += watts
            if room := day.rooms.get(crossing_of(exchange)):
                self.cost_microcents += watts * room.price_cents
        groups = {bid.exclusive_group for bid, _ in self.winners if bid.exclusive_group}
        self.taken = Taken(borders_w, before.groups | groups)
        self.shortages_w = {
            cell: lack_w
            for cell, demand_w in day.demand_w.items()
            if cell[1].reserve is reserve and (lack_w := demand_w - self._held_w(cell)) > 0
        }

    @property
    def beyond_share_w(self) -> int:
        """What this reserve adds to the borders' use beyond their ordinary share."""
        return sum(
            max(0, used_w - max(self.before.borders_w.get(key, 0), self.day.rooms[key].ordinary_w))
            for key, used_w in self.taken.borders_w.items()
        )

    def is_full(self, crossing: Crossing) -> bool:
        """Whether this and earlier reserves have used up the border's ordinary share."""
        return self.taken.borders_w.get(crossing, 0) >= self.day.rooms[crossing].ordinary_w

    def faults(self) -> Iterator[Fault]:
        """Say what makes the selection impossible."""
        groups = set(self.before.groups)
        for bid, won_w in self.winners:
            if problem := _volume_problem(bid, won_w, self.market):
                yield Fault(f"Bid {bid.id}: {problem}", AWARDS_FILE, "mw", "CLR-2")
            if bid.exclusive_group in groups:
                message = (
                    f"Bid {bid.id}: another bid of the exclusive group {bid.exclusive_group} wins "
                    "too. Let at most one win."
                )
                yield Fault(message, AWARDS_FILE, "mw", "BID-5")
            elif bid.exclusive_group:
                groups.add(bid.exclusive_group)
        for exchange, watts in self.exchanges_w.items():
            if problem := self._exchange_problem(exchange, watts):
                source, target, product, hour = exchange
                what = f"{product.label} from {source} to {target} at {format_local(hour)}"
                yield Fault(f"{what}: {problem}", EXCHANGES_FILE, "mw", "CLR-4")
        for cell in self.net_import_w:
            if (held_w := self._held_w(cell)) < 0:
                message = (
                    f"{cell[0]} exports {format_trimmed(-held_w)} MW more {cell[1].label} at "
                    f"{format_local(cell[2])} than it buys and imports. Export less, or award more."
                )
                yield Fault(message, EXCHANGES_FILE, "mw", "CLR-4")

    def _held_w(self, cell: Cell) -> int:
        return self.bought_w[cell] + self.net_import_w[cell]

    def _exchange_problem(self, exchange: Exchange, watts: int) -> str | None:
        crossing = crossing_of(exchange)
        border = f"border from {crossing[0]} to {crossing[1]}"
        if self.market.area:
            return f"It is bought for all of {self.market.area}, and is not exchanged."
        if (room := self.day.rooms.get(crossing)) is None:
            return f"It needs a {border}, and there is none in that hour."
        if (used_w := self.taken.borders_w[crossing]) > room.utmost_w:
            return (
                f"Reserves would use {format_trimmed(used_w)} MW of the {border}, and may use at "
                f"most {format_trimmed(room.utmost_w)} MW."
            )
        return off_step(watts, self.market.step_w)


def _volume_problem(bid: Bid, won_w: int, market: Market) -> str | None:
    least_w = bid.min_w or market.step_w
    if least_w <= won_w <= bid.w:
        return off_step(won_w, market.step_w) if won_w % market.step_w else None
    least, most = format_trimmed(least_w), format_trimmed(bid.w)
    allowed = most if least_w == bid.w else f"{least} to {most}"
    return f"It cannot win {format_trimmed(won_w)} MW. Give 0, or {allowed} MW."
