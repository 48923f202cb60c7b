"""What differs between two settlements: their lines, and the inputs behind them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from settlement import context
from settlement.basis import files
from settlement.basis.read_clashes import ADDITIVE
from settlement.basis.rows import Basis, Row
from settlement.codes import ENERGY_KINDS, ZONES, Charge, Product
from settlement.lines import Line
from settlement.money import format_trimmed
from settlement.periods import (
    HOUR_S,
    MARKET_TIME,
    QUARTER_S,
    day_end,
    day_start,
    period_start,
    periods_touched,
    to_instant,
    to_local,
)
from settlement.reading.columns import Column, NumberColumn, TableSpec, TimeColumn
from settlement.rulebook import Rulebook
from settlement.spreading import spread
from settlement.writing.cells import format_cell

RULEBOOK = "rulebook"
FILES = (RULEBOOK, files.PARAMETERS.name, files.ENERGY.name, *(f.name for f in files.ROW_FILES))
_QUANTITIES = ("mw", "mwh")


def same_clock(instant: int, day: date) -> int:
    """Return when `day` shows the same time of day, or the instant itself if it never does.

    >>> from settlement.periods import day_periods, format_local
    >>> long_day = day_periods(date(2026, 10, 25), HOUR_S)
    >>> [format_local(same_clock(hour, date(2026, 10, 26)))[8:16] for hour in long_day[2:5]]
    ['26T02:00', '25T02:00', '26T03:00']
    """
    local = to_local(instant)
    moved = datetime.combine(day, local.time(), MARKET_TIME).astimezone(UTC)
    shown = moved.astimezone(MARKET_TIME)
    return (
        to_instant(moved) if (shown.time(), shown.fold) == (local.time(), local.fold) else instant
    )


class Figures(NamedTuple):
    """One side's lines of a charge and product in a period."""

    start: int
    quantity: int
    price_cents: Fraction | int | None
    """None unless the lines share one."""
    amount_cents: int


class LineChange(NamedTuple):
    start: int
    zone: str
    charge: Charge
    product: Product | None
    before: Figures | None
    after: Figures | None


def changed_lines(
    before: Iterable[Line], after: Iterable[Line], *, day: date, period_s: int
) -> list[LineChange]:
    """Match one party's lines by their time of day, on the `day` of those after."""
    old, new = _figures(before, day, period_s), _figures(after, day, period_s)
    return [
        LineChange(*key, old.get(key), new.get(key))
        for key in sorted(old.keys() | new.keys(), key=lambda key: (*key[:3], key[3] or ""))
        if key not in old or key not in new or old[key][1:] != new[key][1:]
    ]


_LineKey = tuple[int, str, Charge, Product | None]


def _figures(lines: Iterable[Line], day: date, period_s: int) -> dict[_LineKey, Figures]:
    groups: dict[_LineKey, list[Line]] = defaultdict(list)
    for line in lines:
        start = same_clock(period_start(line.start, period_s), day)
        groups[start, line.zone, line.charge, line.product].append(line)
    return {
        key: Figures(
            period_start(group[0].start, period_s),
            sum(line.quantity for line in group),
            group[0].price_cents if len({line.price_cents for line in group}) == 1 else None,
            sum(line.amount_cents for line in group),
        )
        for key, group in groups.items()
    }


class Side(NamedTuple):
    basis: Basis
    rulebook: Rulebook
    day: date


class InputChange(NamedTuple):
    """One cell of a basis. It has no times where it holds all day, and is empty where absent."""

    file: str
    key: tuple[str, ...]
    column: str
    start: int | None
    end: int | None
    before: str
    after: str
    unit: str = ""

    def concerns(self, zone: str) -> bool:
        return zone in self.key or not any(part in ZONES for part in self.key)

    def reaches(self, start: int, end: int) -> bool:
        if self.start is None or self.end is None:
            return True
        reach_s = context.RAMP_REACH_S if self.file == files.ACTIVATIONS.name else 0
        return self.start - reach_s < end and start < self.end + reach_s


def changed_inputs(before: Side, after: Side) -> list[InputChange]:
    """Compare period by period, so that it does not matter how the rows were cut.

    Of two different days, only the days' own periods are compared, by their time of day.
    """
    changes = list(_changed_terms(before, after))
    windows = [_Window(side.day, after.day, before.day == after.day) for side in (before, after)]
    currencies = dict.fromkeys((before.rulebook.currency, after.rulebook.currency))
    currency = " → ".join(currencies)
    old, new = map(_energy_cells, (before.basis, after.basis), windows)
    changes += _joined(_changed_cells(files.ENERGY, old, new, currency))
    for file in files.ROW_FILES:
        old, new = (
            _cells(file, getattr(side.basis, file.name), window)
            for side, window in zip((before, after), windows, strict=True)
        )
        found = _changed_cells(file, old, new, currency)
        changes += _joined(found) if file.step_s >= QUARTER_S else found
    return changes


def _changed_terms(before: Side, after: Side) -> Iterator[InputChange]:
    if before.rulebook is not after.rulebook:
        yield InputChange(RULEBOOK, (), "key", None, None, before.rulebook.key, after.rulebook.key)
    old, new = (
        {p.name: side.basis.parameters.get(p.name, p.default) for p in side.rulebook.parameters}
        for side in (before, after)
    )
    units = {
        p.name: s.rulebook.unit(p.unit) for s in (before, after) for p in s.rulebook.parameters
    }
    for name, unit in sorted(units.items()):
        if old.get(name) != new.get(name):
            was, now = (
                f"{side[name].normalize():f}" if name in side else "" for side in (old, new)
            )
            yield InputChange(files.PARAMETERS.name, (name,), "value", None, None, was, now, unit)


class _Window:
    """The time in which one side's rows count, and where they stand on the other's day."""

    def __init__(self, day: date, target: date, with_context: bool) -> None:
        self.start = context.week_start(day) if with_context else day_start(day)
        self.end = day_end(day) + (HOUR_S if with_context else 0)
        self.target = None if day == target else target

    def place(self, instant: int) -> int:
        return same_clock(instant, self.target) if self.target else instant


_Cell = tuple[tuple[str, ...], str, int, int]
"""Key, column, start and end."""


def _energy_cells(basis: Basis, window: _Window) -> dict[_Cell, Any]:
    energy = basis.energy
    parts = spread(energy, window.start // QUARTER_S, window.end // QUARTER_S)
    places = {q: window.place(q * QUARTER_S) for q in np.unique(parts.quarter).tolist()}
    columns = (energy.brp[parts.row], energy.zone[parts.row], energy.kind[parts.row])
    cells: dict[_Cell, int] = defaultdict(int)
    for brp, zone, kind, quarter, wh in np.stack([*columns, parts.quarter, parts.wh], 1).tolist():
        key, start = (energy.brps[brp], ZONES[zone], ENERGY_KINDS[kind]), places[quarter]
        cells[key, "mwh", start, start + QUARTER_S] += wh
    return cells


def _cells(file: files.RowFile, rows: Iterable[Row], window: _Window) -> dict[_Cell, Any]:
    adds_up = file.name in ADDITIVE
    # Rows that add up do so only where all else is equal, so all else tells them apart.
    values = [c for c in file.value_columns if not adds_up or c.name in _QUANTITIES]
    keys = [c for c in file.columns if c not in values and not isinstance(c, TimeColumn)]
    cells: dict[_Cell, Any] = {}
    for row in rows:
        key: tuple[str, ...] = tuple(filter(None, (_key_part(c, row, file) for c in keys)))
        if file is files.ACTIVATIONS:
            key += (row.zone,)  # type: ignore[attr-defined]
        for start, end in _spans(row, file.step_s, window):
            for column in values:
                if (value := getattr(row, column.attribute)) is not None:
                    cell = (key, column.name, start, end)
                    cells[cell] = cells.get(cell, 0) + value if adds_up else value
    return cells


def _key_part(column: Column, row: Row, file: files.RowFile) -> str:
    value = getattr(row, column.attribute)
    if value is None or column.name in file.key:
        return value or ""
    return f"{column.name.replace('_', ' ')} {format_cell(column, value)}"


def _spans(row: Row, step_s: int, window: _Window) -> Iterator[tuple[int, int]]:
    start, end = max(row.start, window.start), min(row.end, window.end)
    if step_s >= QUARTER_S:
        for period in map(window.place, periods_touched(start, end, step_s)):
            yield period, period + step_s
    elif start < end or not window.target:
        placed = window.place(row.start)
        yield placed, placed + row.end - row.start


def _changed_cells(
    file: TableSpec, old: dict[_Cell, Any], new: dict[_Cell, Any], currency: str
) -> Iterator[InputChange]:
    columns = {column.name: column for column in file.columns}
    for cell in sorted({cell for cell, _value in old.items() ^ new.items()}):
        column = columns[cell[1]]
        unit = column.unit if isinstance(column, NumberColumn) else ""
        was, now = (_text(column, side.get(cell)) for side in (old, new))
        yield InputChange(file.name, *cell, was, now, currency * unit.startswith("/") + unit)


def _text(column: Column, value: Any) -> str:
    if value is not None and column.name.endswith(_QUANTITIES):
        return format_trimmed(value)
    return format_cell(column, value)


def _joined(changes: Iterable[InputChange]) -> list[InputChange]:
    """Make one of periods that follow each other and changed alike. Energy stays per quarter."""
    joined: list[InputChange] = []
    for change in changes:
        last = joined[-1] if joined else None
        if (
            last
            and change.unit != "MWh"
            and last._replace(start=last.end, end=change.end) == change
        ):
            joined[-1] = last._replace(end=change.end)
        else:
            joined.append(change)
    return joined
