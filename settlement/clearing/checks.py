"""What an auction folder must be like before it is cleared."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from typing import TypeVar

from settlement.bidding.sizes import Flaw, off_step, size_flaws
from settlement.bidding.terms import Market
from settlement.clearing.day import Day, Room
from settlement.clearing.rows import Bid, Border, Cell, Crossing, Demand, Folder
from settlement.codes import Product, Reserve
from settlement.faults import BadInput, Fault, Origin, Report
from settlement.money import MAX_PRICE_CENTS, MAX_W, MEGA, format_cents, format_trimmed
from settlement.parameters import ParameterValues
from settlement.periods import HOUR_S, day_periods, delivery_day, format_local
from settlement.reading.words import listed
from settlement.rulebook import Rulebook

_Row = Bid | Demand | Border
_Key = TypeVar("_Key", Cell, Crossing)
_Hourly = TypeVar("_Hourly", Demand, Border)


def require_auctions(rulebook: Rulebook) -> None:
    if not rulebook.auctions.markets:
        message = f"{rulebook.key} has no daily capacity auctions, so there is nothing to clear."
        raise BadInput([Fault(message, rule="BID-1")])


def check_folder(folder: Folder, rulebook: Rulebook) -> tuple[Day, tuple[Fault, ...]]:
    """Return the folder hour by hour, and the warnings. Raises BadInput."""
    require_auctions(rulebook)
    checker = _Checker(folder, rulebook)
    checker.check_bids()
    checker.check_groups()
    day = Day(
        hours=checker.hours,
        currency=rulebook.currency,
        markets={product.reserve: market for product, market in checker.markets.items()},
        bids=folder.bids,
        demand_w=checker.demand_w(),
        rooms=checker.rooms(),
    )
    report = checker.report
    report.raise_if_refused()
    for reserve, count in Counter(bid.product.reserve for bid in folder.bids).items():
        if not day.is_held(reserve):
            report.warn(f"There is no demand for {reserve.label}, so its {count:,} bid(s) lose.")
    return day, tuple(report.warnings)


class _Checker:
    def __init__(self, folder: Folder, rulebook: Rulebook) -> None:
        self._folder, self._rulebook, self.report = folder, rulebook, Report()
        terms = rulebook.auctions
        values = ParameterValues(terms.parameters, folder.parameters, self.report)
        self._figures = {parameter.name: values[parameter.name] for parameter in terms.parameters}
        self.markets = {p: market for p in Product if (market := terms.market_of(p))}
        # The day that most rows name, so that the fault is put on the stray row.
        rows: list[_Row] = [*folder.demand, *folder.bids] or [*folder.borders]
        days = Counter(delivery_day(row.start) for row in rows).most_common(1)
        self.hours = day_periods(days[0][0], HOUR_S) if days else range(0)

    def check_bids(self) -> None:
        @cache
        def flaws(product: Product, watts: int, min_w: int | None, hours: int) -> list[Flaw]:
            market = self.markets[product]
            return list(size_flaws(market, self._figures, watts=watts, min_w=min_w, hours=hours))

        seen: dict[str, Bid] = {}
        for bid in self._folder.bids:
            if (first := seen.get(bid.id)) is not None:
                message = (
                    f"The id {bid.id} is repeated: {_place(first)} has it too. "
                    "Give each bid an id of its own."
                )
                self._refuse(bid, message, "id")
            seen.setdefault(bid.id, bid)
            self._check_zone(bid, bid.zone, "zone")
            self._check_volume(bid)
            if abs(bid.price_cents) > MAX_PRICE_CENTS:
                message = f"A price lies within ±{format_cents(MAX_PRICE_CENTS)}."
                self._refuse(bid, message, "price", "BID-2")
            if self._is_in_day(bid) & bool(self._market(bid)):
                for flaw in flaws(bid.product, bid.w, bid.min_w, (bid.end - bid.start) // HOUR_S):
                    self._refuse(bid, flaw.message, flaw.column, flaw.rule)

    def check_groups(self) -> None:
        groups: dict[str, list[Bid]] = defaultdict(list)
        for bid in self._folder.bids:
            if bid.exclusive_group:
                groups[bid.exclusive_group].append(bid)
        for name, members in groups.items():
            for bid in members:
                if message := next(_group_flaws(name, bid, members[0]), None):
                    self._refuse(bid, message, "exclusive_group", "BID-5")
        if lone := [members[0] for members in groups.values() if len(members) == 1]:
            message = f"The group {lone[0].exclusive_group} has one bid, so it excludes nothing" + (
                f" (the first of {len(lone):,} such groups)." if len(lone) > 1 else "."
            )
            self.report.warn(message, _origin(lone[0]), "exclusive_group", "BID-5")

    def demand_w(self) -> dict[Cell, int]:
        kept: dict[Cell, Demand] = {}
        for row in self._folder.demand:
            self._check_volume(row)
            if not (market := self._market(row)):
                continue
            if not market.area:
                self._check_zone(row, row.zone, "zone")
            elif row.zone != market.area:
                message = f"{row.product.label} has one demand for all zones. Give {market.area}."
                self._refuse(row, message, "zone", "CLR-3")
            if row.w > 0 and (problem := off_step(row.w, market.step_w)):
                self._refuse(row, problem, "mw", "CLR-2")
            if self._is_in_day(row):
                hours = range(row.start, row.end, HOUR_S)
                self._keep(kept, [(row.zone, row.product, hour) for hour in hours], row)
        return {cell: row.w for cell, row in sorted(kept.items())}

    def rooms(self) -> dict[Crossing, Room]:
        kept: dict[Crossing, Border] = {}
        for row in self._folder.borders:
            self._check_volume(row)
            self._check_zone(row, row.from_zone, "from_zone")
            self._check_zone(row, row.to_zone, "to_zone")
            if row.from_zone == row.to_zone:
                self._refuse(row, "A border joins two different zones.", "to_zone", "CLR-4")
            if not 0 <= (row.price_cents or 0) <= MAX_PRICE_CENTS:
                message = f"A border's price lies between 0 and {format_cents(MAX_PRICE_CENTS)}."
                self._refuse(row, message, "price", "CLR-1")
            if self._is_in_day(row):
                hours = range(row.start, row.end, HOUR_S)
                self._keep(kept, [(row.from_zone, row.to_zone, hour) for hour in hours], row)
        shares = self._figures["border_share"], self._figures["border_shortage_share"]
        if shares[1] < shares[0]:
            message = "border_shortage_share cannot be below border_share."
            self.report.refuse(message, Origin("parameters.csv"), "value", "CLR-4")
        rooms = {}
        for crossing, row in sorted(kept.items()):
            ordinary_mw, utmost_mw = (row.w * s.numerator // (s.denominator * MEGA) for s in shares)
            rooms[crossing] = Room(ordinary_mw * MEGA, utmost_mw * MEGA, row.price_cents or 0)
        return rooms

    def _keep(self, kept: dict[_Key, _Hourly], keys: list[_Key], row: _Hourly) -> None:
        for key in keys:
            first = kept.setdefault(key, row)
            if first is not row and _stated(first) != _stated(row):
                message = (
                    f"For {format_local(key[2])} this gives {_stated(row)}, but {_place(first)} "
                    f"gives {_stated(first)}. Keep one."
                )
                self._refuse(row, message, "mw" if first.w != row.w else "price")
                return

    def _market(self, row: Bid | Demand) -> Market | None:
        if (market := self.markets.get(row.product)) is None:
            message = (
                f"{self._rulebook.key} has no daily auction for {row.product.label}. "
                f"Use {listed(self.markets, 'or')}."
            )
            self._refuse(row, message, "product", "BID-1")
        return market

    def _check_zone(self, row: _Row, zone: str, column: str) -> None:
        if zone not in (zones := self._rulebook.zones):
            message = f"{zone} is not a zone of {self._rulebook.key}. Use {listed(zones, 'or')}."
            self._refuse(row, message, column)

    def _check_volume(self, row: _Row) -> None:
        if not 0 <= row.w <= MAX_W:
            self._refuse(row, f"A volume lies between 0 and {MAX_W // MEGA:,} MW.", "mw")

    def _is_in_day(self, row: _Row) -> bool:
        if row.start % HOUR_S or row.end % HOUR_S:
            column, instant = ("start", row.start) if row.start % HOUR_S else ("end", row.end)
            self._refuse(row, f"{format_local(instant)} is not on a whole hour.", column, "BID-2")
        elif row.end <= row.start:
            self._refuse(row, "The end must come after the start.", "end")
        elif row.start < self.hours.start or row.end > self.hours.stop:
            message = (
                f"The row reaches outside {delivery_day(self.hours.start)}, the day of most rows. "
                "A folder holds one delivery day."
            )
            self._refuse(row, message, "end" if row.start in self.hours else "start", "TIME-1")
        else:
            return True
        return False

    def _refuse(self, row: _Row, message: str, column: str, rule: str = "") -> None:
        if isinstance(row, Bid) and not row.origin.file:
            message = f"Bid {row.id}: {message}"
        self.report.refuse(message, _origin(row), column, rule)


def _group_flaws(name: str, bid: Bid, first: Bid) -> Iterator[str]:
    if bid.product.reserve is Reserve.FCR:
        yield f"Only aFRR and mFRR bids can be in an exclusive group. Take this one out of {name}."
    if bid.end - bid.start > HOUR_S:
        yield f"A block cannot be in an exclusive group. Take it out of {name}, or split it."
    for what, differs in (
        ("BSP", bid.bsp != first.bsp),
        ("zone", bid.zone != first.zone),
        ("direction", bid.product.direction is not first.product.direction),
        ("hour", bid.start != first.start),
    ):
        if differs:
            yield (
                f"The bids of a group share one {what}, but {_place(first)} in {name} has another. "
                f"Give each {what} a group of its own."
            )


def _stated(row: Demand | Border) -> str:
    price = f" at {format_cents(row.price_cents or 0)}" if isinstance(row, Border) else ""
    return f"{format_trimmed(row.w)} MW{price}"


def _origin(row: _Row) -> Origin:
    """Rows that were not read from a file are still told by the file that they belong in."""
    names = {Bid: "bids.csv", Demand: "demand.csv", Border: "borders.csv"}
    return row.origin if row.origin.file else Origin(names[type(row)])


def _place(row: _Row) -> str:
    return str(row.origin) or "another row"
