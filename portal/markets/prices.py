"""A basis's price files as stored series, and back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from operator import attrgetter
from typing import Any, NamedTuple

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.queries import on_days
from portal.core.series import (
    MISSING,
    Patch,
    SeriesChange,
    Stamp,
    as_optional,
    describe_changes,
    plan_changes,
    store_changes,
)
from portal.markets.calendar import Calendar
from portal.markets.days import lock_day, mark_changed
from portal.markets.models import PriceSeries
from settlement.basis import files, rows
from settlement.codes import Auction, Direction, Product
from settlement.context import days_reached
from settlement.faults import Report
from settlement.periods import QUARTER_S, day_start, delivery_day, periods_touched
from settlement.reading.columns import CodeColumn, Column, NumberColumn
from settlement.rulebook import Rulebook
from settlement.timetable import by_period
from settlement.writing.cells import format_cell

PRICE_FILES = {
    file.name: file
    for file in (
        files.DAY_AHEAD,
        files.REGULATION,
        files.MARI,
        files.CAPACITY_PRICES,
        files.FREQUENCY,
    )
}
_LABELS = {
    "price": gettext_lazy("Day-ahead price"),
    "direction": gettext_lazy("Direction"),
    "up_price": gettext_lazy("Up price"),
    "down_price": gettext_lazy("Down price"),
    "afrr_up_price": gettext_lazy("aFRR up price"),
    "afrr_down_price": gettext_lazy("aFRR down price"),
    "imbalance_price": gettext_lazy("Imbalance price"),
    "scheduled_direction": gettext_lazy("Scheduled direction"),
    "scheduled_price": gettext_lazy("Scheduled price"),
    "direct_up_price": gettext_lazy("Direct up price"),
    "direct_down_price": gettext_lazy("Direct down price"),
    "scheduled_mwh": gettext_lazy("Scheduled demand"),
    "direct_up_mwh": gettext_lazy("Direct up demand"),
    "direct_down_mwh": gettext_lazy("Direct down demand"),
    "hz": gettext_lazy("Mean frequency"),
}


class PriceKey(NamedTuple):
    file: str
    column: str
    zone: str = ""
    product: str = ""
    auction: str = ""

    @property
    def spec(self) -> Column:
        return next(c for c in PRICE_FILES[self.file].columns if c.name == self.column)

    @property
    def label(self) -> str:
        if self.product:
            names = {"product": Product(self.product).label, "auction": self.auction}
            return _("%(product)s, %(auction)s auction") % names
        return str(_LABELS[self.column])

    @property
    def full_label(self) -> str:
        return f"{self.zone} {self.label}".strip()

    def unit(self, rulebook: Rulebook) -> str:
        return rulebook.unit(spec.unit) if isinstance(spec := self.spec, NumberColumn) else ""

    def encode(self, values: Iterable[Any]) -> list[int | None]:
        if isinstance(self.spec, CodeColumn):
            return [None if direction is None else direction.sign for direction in values]
        return list(values)

    def decode(self, stored: Iterable[int | None]) -> list[Any]:
        if isinstance(self.spec, CodeColumn):
            return [None if sign is None else Direction.of(sign) for sign in stored]
        return list(stored)

    def format(self, stored: int) -> str:
        return format_cell(self.spec, self.decode([stored])[0])


PricePatches = dict[tuple[PriceKey, date], Patch]
StoredPrices = dict[tuple[PriceKey, date], PriceSeries]


def current_prices(calendar: Calendar, days: Iterable[date], **only: Any) -> StoredPrices:
    """Return the days' series that are in the currency of each day's rulebook."""
    currencies = {day: book.currency for day in days if (book := calendar.rulebook(day))}
    found = PriceSeries.objects.filter(
        on_days(currencies), tso=calendar.tso_id, is_current=True, **only
    )
    return {
        (PriceKey(s.file, s.column, s.zone, s.product, s.auction), s.day): s
        for s in found
        if s.currency == currencies.get(s.day)
    }


def price_patches(basis: rows.Basis, report: Report) -> PricePatches:
    patches: PricePatches = {}
    for file in PRICE_FILES.values():
        table = by_period(file, getattr(basis, file.name), _quarters, report)
        by_day: dict[tuple[Any, ...], dict[int, Any]] = defaultdict(dict)
        for key, row in table.items():
            day = delivery_day(key[-1])
            by_day[key[:-1], day][(key[-1] - day_start(day)) // QUARTER_S] = row
        for (parts, day), quarters in by_day.items():
            for column in file.value_columns:
                price_key = PriceKey(file.name, column.name, *map(str, parts))
                patches[price_key, day] = _patch(price_key, day, quarters)
    return patches


def _patch(key: PriceKey, day: date, quarters: Mapping[int, Any]) -> Patch:
    """A published result is one fact, so its empty cells clear what was stored before."""
    patch, positions = Patch.empty(day), list(quarters)
    values = key.encode(map(attrgetter(key.spec.attribute), quarters.values()))
    patch.values[positions] = [MISSING if value is None else value for value in values]
    patch.covered[positions] = [getattr(row, "is_result", True) for row in quarters.values()]
    patch.covered |= patch.values != MISSING
    return patch


def _quarters(row: rows.Row) -> range:
    return periods_touched(row.start, row.end, QUARTER_S)


def price_rows(stored: StoredPrices, period_s: int) -> dict[str, list[Any]]:
    """Return each price file's rows. Equal quarters are joined into the rulebook's periods."""
    groups: dict[tuple[PriceKey, date], dict[str, list[Any]]] = defaultdict(dict)
    for (key, day), series in stored.items():
        values = key.decode(as_optional(series.values))
        groups[key._replace(column=""), day][key.spec.attribute] = values

    tables: dict[str, list[Any]] = {name: [] for name in PRICE_FILES}
    for (key, day), columns in groups.items():
        file = PRICE_FILES[key.file]
        typed = {"zone": str, "product": Product, "auction": Auction}
        fixed = {name: typed[name](getattr(key, name)) for name in file.key}
        step_s = max(file.step_s, period_s) if key.zone else file.step_s
        for start, end, cells in _periods(day, list(zip(*columns.values(), strict=True)), step_s):
            row = file.row_type(
                start=start, end=end, **fixed, **dict(zip(columns, cells, strict=True))
            )
            # Up and down prices without a direction are no result yet, and show as a gap.
            if not isinstance(row, rows.Regulation) or row.is_result:
                tables[file.name].append(row)
    return tables


def _periods(
    day: date, quarters: list[tuple[Any, ...]], step_s: int
) -> Iterator[tuple[int, int, tuple[Any, ...]]]:
    per_step = step_s // QUARTER_S
    for first in range(0, len(quarters), per_step):
        start, cells = day_start(day) + first * QUARTER_S, quarters[first : first + per_step]
        length_s = step_s if len(set(cells)) == 1 else QUARTER_S
        for number, values in enumerate(cells[: step_s // length_s]):
            if any(value is not None for value in values):
                yield start + number * length_s, start + (number + 1) * length_s, values


def store_prices(
    calendar: Calendar, changes: Iterable[SeriesChange[PriceKey]], stamp: Stamp
) -> None:
    def new_series(key: PriceKey, day: date) -> PriceSeries:
        currency = calendar.require_rulebook(day).currency
        return PriceSeries(tso_id=calendar.tso_id, currency=currency, **key._asdict())

    store_changes(changes, new_series, stamp)


def set_capacity_prices(
    calendar: Calendar,
    auction: Auction,
    hourly: Mapping[tuple[str, str, date], Sequence[int | None]],
    stamp: Stamp,
) -> None:
    """Store an auction's prices by zone, product and day. The caller holds the TSO's lock."""
    file = files.CAPACITY_PRICES.name
    patches = {
        (PriceKey(file, "price", zone, str(product), auction.value), day): Patch.whole_day(day, row)
        for (zone, product, day), row in hourly.items()
    }
    stored = current_prices(calendar, {day for _key, day in patches}, file=file)
    changes = [change for change in plan_changes(patches, stored) if change.changed_count]
    store_prices(calendar, changes, stamp)
    reached = (day for c in changes for day in days_reached(c.day, c.key.product))
    mark_changed(calendar.tso_id, reached, stamp.source)


@transaction.atomic
def edit_prices(
    *,
    actor: Actor,
    day: date,
    values: Mapping[PriceKey, list[Any]],
    seen_version: int | None,
    now: datetime,
) -> int:
    """Replace whole series, given per period, and return how many quarters changed."""
    actor.require(STAFF, Right.FINANCE)
    market_day = lock_day(actor.tso_id, day, seen_version=seen_version)
    calendar = Calendar(actor.tso_id)
    calendar.require_rulebook(day)
    patches = {(key, day): Patch.whole_day(day, key.encode(cells)) for key, cells in values.items()}
    changes = plan_changes(patches, current_prices(calendar, [day]))
    if count := sum(change.changed_count for change in changes):
        store_prices(calendar, changes, Stamp(_("Edited by %(name)s") % {"name": actor.name}, now))
        mark_changed(actor.tso_id, [day], _("An edit of its prices"))
        summary = _("Edited prices of %(day)s") % {"day": day}
        audit.record(
            "prices.edited",
            summary,
            actor=actor,
            subject=market_day,
            at=now,
            changes=describe_changes(changes),
        )
    return count
