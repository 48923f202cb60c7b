"""The reserve files of a basis, as imported rows and back."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from portal.core.formatting import moment_label
from portal.core.queries import batches
from portal.runs.models import ImportedRow
from settlement import context
from settlement.basis import files, rows
from settlement.basis.write import format_row
from settlement.faults import Report
from settlement.periods import day_end, day_start, periods_touched, to_instant, to_utc
from settlement.reading.columns import CodeColumn
from settlement.timetable import by_period

RESERVE_FILES = {
    file.name: file
    for file in (
        *(files.ACTIVATIONS, files.DELIVERIES, files.PRICE_AREAS, files.AWARDS, files.BUYBACKS),
        *(files.TRANSFERS, files.AVAILABILITY, files.FCR_PLANS),
    )
}
_BY_ACTIVATION = (files.ACTIVATIONS, files.DELIVERIES)
_ONE_VALUE = (files.PRICE_AREAS, files.AVAILABILITY)
_MAX_ROWS = 2_000_000


@dataclass(frozen=True, slots=True)
class SlotChange:
    """The rows that an import gives for one activation, or for one key and period."""

    file: files.RowFile
    slot: str
    current: list[ImportedRow]
    rows: list[Any]
    reaches: set[date]
    """The days whose results can depend on the old or the new rows."""

    def describe(self, table: Iterable[object]) -> str:
        names = [column.name for column in self.file.columns]
        shown = [c.name for c in self.file.value_columns] + ["start", "end"] * (
            self.file in _BY_ACTIVATION
        )
        cells = (dict(zip(names, format_row(self.file, row), strict=True)) for row in table)
        return "; ".join(sorted(" ".join(c[name] for name in shown if c[name]) for c in cells))

    @property
    def before(self) -> str:
        return self.describe(map(to_row, self.current))

    @property
    def after(self) -> str:
        return self.describe(self.rows)

    @property
    def has_effect(self) -> bool:
        return not self.current or self.before != self.after


def to_row(stored: ImportedRow) -> Any:
    file = RESERVE_FILES[stored.file]
    values = dict(stored.cells)
    for column in file.columns:
        if isinstance(column, CodeColumn) and (code := values.get(column.attribute)):
            values[column.attribute] = column.choices[column.choices.index(code)]
    return file.row_type(start=to_instant(stored.start), end=to_instant(stored.end), **values)


def _current(tso_id: int) -> QuerySet[ImportedRow]:
    return ImportedRow.objects.filter(tso=tso_id, superseded_at=None).order_by("pk")


def _of_activations(tso_id: int, ids: Collection[str]) -> Iterator[ImportedRow]:
    for some in batches(sorted(ids)):
        yield from _current(tso_id).filter(activation__in=some)


def reserve_rows(tso_id: int, day: date) -> dict[str, list[Any]]:
    """Return each reserve file's rows for a day, with the context that its lines need."""

    def overlapping(start: int, end: int) -> Q:
        return Q(start__lt=to_utc(end), end__gt=to_utc(start))

    start, end, reach_s = day_start(day), day_end(day), context.RAMP_REACH_S
    found = _current(tso_id).filter(
        overlapping(context.week_start(day), end + reach_s),
        overlapping(start, end)
        | (overlapping(start - reach_s, end + reach_s) & Q(file=files.ACTIVATIONS.name))
        | (overlapping(context.week_start(day), end) & Q(product__in=context.WEEK_PRODUCTS)),
    )
    stored = list(found)
    # Fulfilment is over the whole activation, so its reports come along from any day.
    ids = {row.activation for row in stored if row.activation}
    tables: dict[str, list[Any]] = {name: [] for name in RESERVE_FILES}
    for row in (*(row for row in stored if not row.activation), *_of_activations(tso_id, ids)):
        tables[row.file].append(to_row(row))
    return tables


def _slots(file: files.RowFile, table: tuple[Any, ...], report: Report) -> dict[str, list[Any]]:
    def periods(row: rows.Row) -> range:
        return periods_touched(row.start, row.end, file.step_s)

    parts: Iterable[Any] = table
    if file not in _BY_ACTIVATION:
        if sum(len(periods(row)) for row in table) > _MAX_ROWS:
            message = _("%(file)s covers more than %(limit)s periods. Import it in parts.")
            report.refuse(message % {"file": file.name, "limit": f"{_MAX_ROWS:,}"})
            return {}
        timed: Iterable[tuple[int, Any]] = ((p, row) for row in table for p in periods(row))
        if file in _ONE_VALUE:
            timed = ((key[-1], row) for key, row in by_period(file, table, periods, report).items())
        parts = (replace(row, start=start, end=start + file.step_s) for start, row in timed)
    slots = defaultdict(list)
    for row in parts:
        key = [file.name, *(getattr(row, name) for name in file.key)]
        key += [] if file in _BY_ACTIVATION else [row.start]
        slots[hashlib.sha256("\0".join(map(str, key)).encode()).hexdigest()[:32]].append(row)
    return slots


def plan_reserves(tso_id: int, basis: rows.Basis, report: Report) -> list[SlotChange]:
    slots = {
        slot: (file, table)
        for file in RESERVE_FILES.values()
        for slot, table in _slots(file, getattr(basis, file.name), report).items()
    }
    current = defaultdict(list)
    for some in batches(list(slots)):
        for stored in _current(tso_id).filter(slot__in=some):
            current[stored.slot].append(stored)

    known = _of_activations(tso_id, {delivery.activation for delivery in basis.deliveries})
    activations = {
        row.activation: to_row(row) for row in known if row.file == files.ACTIVATIONS.name
    }
    activations |= {row.id: row for row in basis.activations}
    changes = []
    for slot, (file, table) in slots.items():
        reaching = [*table, *map(to_row, current[slot])]
        if file is files.ACTIVATIONS:
            _check_id(table[0], reaching[1:], report)
        elif file is files.DELIVERIES and table[0].activation in activations:
            reaching.append(activations[table[0].activation])
        elif file is files.DELIVERIES:
            message = _("The activation %(id)s is unknown. Import it first, or in the same upload.")
            report.refuse(message % {"id": table[0].activation}, table[0].origin, "activation")
        reaches = {day for row in reaching for day in context.days_affected(row)}
        changes.append(SlotChange(file, slot, current[slot], table, reaches))
    return changes


def _check_id(new: rows.Activation, others: list[rows.Activation], report: Report) -> None:
    """The same id at the same time is a correction. At another time it is a mistake."""
    for other in others:
        if other.end <= new.start or new.end <= other.start:
            message = _("The id %(id)s is taken by an activation at %(time)s. Use a new id.")
            when = moment_label(to_utc(other.start))
            report.refuse(message % {"id": new.id, "time": when}, new.origin, "id")


def store_reserves(tso_id: int, changes: list[SlotChange], *, source: str, now: datetime) -> None:
    for some in batches([stored.pk for change in changes for stored in change.current]):
        ImportedRow.objects.filter(pk__in=some).update(superseded_at=now)
    new = (
        ImportedRow(
            tso_id=tso_id,
            file=change.file.name,
            slot=change.slot,
            activation=getattr(row, change.file.key[0]) if change.file in _BY_ACTIVATION else "",
            product=getattr(row, "product", ""),
            start=to_utc(row.start),
            end=to_utc(row.end),
            cells={
                column.attribute: getattr(row, column.attribute)
                for column in change.file.columns
                if column.name not in ("start", "end")
            },
            source=source,
            created_at=now,
        )
        for change in changes
        for row in change.rows
    )
    ImportedRow.objects.bulk_create(new, batch_size=1_000)
