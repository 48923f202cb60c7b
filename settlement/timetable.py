"""Rows looked up by period, with contradictions refused."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from operator import attrgetter
from typing import Any, TypeVar

from settlement.basis.files import RowFile
from settlement.basis.rows import Row
from settlement.faults import Report
from settlement.periods import format_local
from settlement.writing.cells import format_cell

R = TypeVar("R", bound=Row)
Timetable = dict[tuple[Any, ...], R]
"""Keyed by the file's key columns, and last by the period's start."""


def by_period(
    file: RowFile,
    rows: Iterable[R],
    periods: Callable[[Row], Iterable[int]],
    report: Report,
) -> Timetable[R]:
    """Equal rows count once. In a `file.partial` file, rows fill in each other's empty cells."""
    table: Timetable[R] = {}
    getters = [attrgetter(name) for name in file.key]
    for row in rows:
        key = tuple(get(row) for get in getters)
        for period in periods(row):
            known = table.setdefault((*key, period), row)
            if known is not row:
                merged = _merge(file, known, row, period, report)
                if merged is None:
                    break
                table[(*key, period)] = merged
    return table


def _merge(file: RowFile, known: R, row: R, period: int, report: Report) -> R | None:
    filled = {}
    for column in file.value_columns:
        old, new = getattr(known, column.attribute), getattr(row, column.attribute)
        if old == new or (file.partial and new is None):
            continue
        if file.partial and old is None:
            filled[column.attribute] = new
            continue
        subject = " ".join(str(getattr(row, name)) for name in file.key)
        here, there = (format_cell(column, value) or "empty" for value in (new, old))
        report.refuse(
            f"The {column.name} of {subject or 'the period'} at {format_local(period)} is {here} "
            f"here, but {there} in {str(known.origin) or 'another row'}. Keep one of the two.",
            row.origin,
            column.name,
        )
        return None
    return replace(known, **filled) if filled else known
