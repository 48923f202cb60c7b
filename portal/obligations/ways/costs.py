"""What a change would do to a BSP's statement: its capacity is settled with and without it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any

from portal.markets.calendar import Calendar
from portal.markets.prices import current_prices, price_rows
from portal.obligations import basis
from portal.obligations.position import Position
from portal.parties.models import Party
from settlement.basis import files, rows
from settlement.faults import BadInput
from settlement.lines import Line
from settlement.obligations.availability import combined
from settlement.obligations.costs import capacity_result
from settlement.obligations.portions import Portion, Slot
from settlement.periods import day_end, day_start, delivery_day

_TABLES = {rows.Award: "awards", rows.Buyback: "buybacks", rows.Transfer: "transfers"}
_UNNAMED = "(unnamed)"


@dataclass(frozen=True, slots=True)
class Cost:
    currency: str
    added: list[Line]
    dropped: list[Line]
    """Lines that the statement would otherwise have."""

    @property
    def cents(self) -> int:
        """What the BSP pays more. Negative where it is spared a charge."""
        before, after = (
            sum(line.amount_cents for line in own) for own in (self.dropped, self.added)
        )
        return before - after


@dataclass(frozen=True, slots=True)
class Change:
    added: Sequence[rows.Row] = ()
    """Among them, an availability counts as measured."""
    reported: Sequence[rows.Availability] = ()


def buyback_rows(party: Party, portion: Portion) -> list[rows.Buyback]:
    return [
        rows.Buyback(
            bsp=party.name, zone=u.zone, product=u.product, start=u.start, end=u.end, w=u.watts
        )
        for u in portion.uses()
    ]


class Pricer:
    """No capacity charge reaches from one reserve to another, so only one is settled."""

    def __init__(self, party: Party, portion: Portion, calendar: Calendar) -> None:
        self._reserve, days = portion.product.reserve, map(delivery_day, portion.hourly_w)
        self._party, self._days, self._calendar = party, sorted(set(days)), calendar
        self._position = cache(lambda day: Position(party, day_start(day), day_end(day)))
        self._market = cache(self._read_market)
        self._before = cache(lambda day: Counter(self._lines(day, Change())))

    def _read_market(self, day: date) -> rows.Basis:
        """Return the day's prices. Of others' special purchases only the price is used (CAP-3)."""
        calendar, span = self._calendar, (day_start(day), day_end(day))
        stored = current_prices(calendar, [day], file=files.CAPACITY_PRICES.name)
        prices = price_rows(stored, calendar.require_rulebook(day).period_s)
        specials = (row for read in basis.special_sources for row in read(calendar.tso_id, *span))
        return rows.Basis(
            parameters=calendar.parameter_values(day),
            capacity_prices=tuple(prices[files.CAPACITY_PRICES.name]),
            awards=tuple(replace(row, bsp=_UNNAMED, w=0) for row in specials),
        )

    def has_price(self, slot: Slot) -> bool:
        product, zone, hour = slot
        prices = self._market(delivery_day(hour)).capacity_prices
        return any(
            (p.product, p.zone) == (product, zone) and p.start <= hour < p.end for p in prices
        )

    def _lines(self, day: date, change: Change) -> list[Line]:
        position, market, (start, end) = self._position(day), self._market(day), _span(day)

        def of_the_day(found: Iterable[Any]) -> list[Any]:
            alike = (row for row in found if row.product.reserve is self._reserve)
            overlapping = (row for row in alike if row.start < end and row.end > start)
            return [replace(r, start=max(start, r.start), end=min(end, r.end)) for r in overlapping]

        own = of_the_day([*position.rows, *change.added, *market.awards])
        tables: dict[str, Any] = {
            name: tuple(row for row in own if isinstance(row, kind))
            for kind, name in _TABLES.items()
        }
        # What is measured, or would be, can overlap as reports do.
        measured = combined([row for row in own if isinstance(row, rows.Availability)], ())
        availability = combined(of_the_day([*position.reported, *change.reported]), measured)
        whole = replace(market, availability=tuple(availability), **tables)
        rulebook = self._calendar.require_rulebook(day)
        return capacity_result(whole, rulebook, self._party.name, start, end)

    def cost(self, change: Change) -> Cost | None:
        """Return None where a day cannot be settled yet, or the days differ in currency."""
        added, dropped = list[Line](), list[Line]()
        currencies = {self._calendar.require_rulebook(day).currency for day in self._days}
        try:
            for day in self._days:
                before, after = self._before(day), Counter(self._lines(day, change))
                added += (after - before).elements()
                dropped += (before - after).elements()
        except BadInput:
            return None
        return Cost(currencies.pop(), added, dropped) if len(currencies) == 1 else None


def _span(day: date) -> tuple[int, int]:
    return day_start(day), day_end(day)
