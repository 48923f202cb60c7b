"""What an upload changes in the reserve files. Its rows replace those stored in the same slot."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _

from portal.core.formatting import moment_label
from portal.core.queries import batches
from portal.markets.calendar import Calendar
from portal.runs.models import ImportedRow
from portal.runs.reserves import RESERVE_FILES, current_rows, rows_of_activations, to_row
from settlement import context
from settlement.basis import files, rows
from settlement.faults import Report
from settlement.periods import delivery_day, periods_touched, to_utc
from settlement.timetable import by_period

BY_ACTIVATION = (files.ACTIVATIONS.name, files.DELIVERIES.name)
"""These are stored as given; the other files by the period."""
_ONE_VALUE = (files.PRICE_AREAS.name, files.AVAILABILITY.name)


@dataclass(frozen=True)
class SlotChange:
    """The rows that an import gives for one activation, or for one key and period."""

    file: files.RowFile
    slot: str
    current: list[ImportedRow]
    rows: list[Any]
    currency: str
    """That of the rows' prices, or empty if they have none."""
    related: list[Any]
    """An activation and its deliveries depend on each other, whatever their days."""

    @cached_property
    def old_rows(self) -> list[Any]:
        return [to_row(stored) for stored in self.current]

    @cached_property
    def has_effect(self) -> bool:
        same_currency = {stored.currency for stored in self.current} == {self.currency}
        return not same_currency or Counter(self.old_rows) != Counter(self.rows)

    @property
    def reaches(self) -> set[date]:
        """The days whose results can depend on the old or the new rows."""
        reaching = (*self.rows, *self.old_rows, *self.related)
        return {day for row in reaching for day in context.days_affected(row)}


def plan_reserves(calendar: Calendar, basis: rows.Basis, report: Report) -> list[SlotChange]:
    slots = {
        slot: (file, table)
        for file in RESERVE_FILES.values()
        for slot, table in _slots(file, getattr(basis, file.name), report).items()
    }
    current = defaultdict(list)
    for some in batches(list(slots)):
        for stored in current_rows(calendar.tso_id).filter(slot__in=some):
            current[stored.slot].append(stored)

    ids = {row.id for row in basis.activations} | {row.activation for row in basis.deliveries}
    activations, deliveries = {}, defaultdict(list)
    for stored in rows_of_activations(calendar.tso_id, ids):
        if stored.file == files.ACTIVATIONS.name:
            activations[stored.activation] = to_row(stored)
        else:
            deliveries[stored.activation].append(to_row(stored))
    activations |= {row.id: row for row in basis.activations}

    changes = []
    for slot, (file, table) in slots.items():
        first, replaced, related = table[0], current[slot], []
        if file is files.ACTIVATIONS:
            _check_id(table, replaced, report)
            related = deliveries[first.id]
        elif file is files.DELIVERIES and first.activation in activations:
            replaced = _replaced_reports(table, replaced, report)
            related = [activations[first.activation]]
        elif file is files.DELIVERIES:
            message = _("The activation %(id)s is unknown. Import it first, or in the same upload.")
            report.refuse(message % {"id": first.activation}, first.origin, "activation")
        currency = _currency(calendar, table)
        changes.append(SlotChange(file, slot, replaced, table, currency, related))
    return changes


def _slots(file: files.RowFile, table: tuple[Any, ...], report: Report) -> dict[str, list[Any]]:
    def periods(row: rows.Row) -> range:
        return periods_touched(row.start, row.end, file.step_s)

    parts: Iterable[Any] = table
    if file.name not in BY_ACTIVATION:
        timed: Iterable[tuple[int, Any]] = ((p, row) for row in table for p in periods(row))
        if file.name in _ONE_VALUE:
            timed = ((key[-1], row) for key, row in by_period(file, table, periods, report).items())
        parts = (replace(row, start=start, end=start + file.step_s) for start, row in timed)
    slots = defaultdict(list)
    for row in parts:
        key = [file.name, *(getattr(row, name) for name in file.key)]
        key += [] if file.name in BY_ACTIVATION else [row.start]
        slots[hashlib.sha256("\0".join(map(str, key)).encode()).hexdigest()[:32]].append(row)
    return slots


def _currency(calendar: Calendar, table: list[Any]) -> str:
    prices = (getattr(row, "price_cents", getattr(row, "special_cents", None)) for row in table)
    if not any(prices):
        return ""
    return calendar.require_rulebook(delivery_day(table[0].start)).currency


def _overlap(one: rows.Row, other: rows.Row) -> bool:
    return one.start < other.end and other.start < one.end


def _check_id(table: list[rows.Activation], current: list[ImportedRow], report: Report) -> None:
    """The same id at the same time is a correction. At another time it is a mistake."""
    new, *repeats = table
    taken = [other for other in map(to_row, current) if not _overlap(new, other)]
    for other in (*repeats, *taken):
        message = _("The id %(id)s is taken by an activation at %(time)s. Use a new id.")
        when = moment_label(to_utc(other.start))
        report.refuse(message % {"id": new.id, "time": when}, new.origin, "id")


def _replaced_reports(
    table: list[rows.Delivery], current: list[ImportedRow], report: Report
) -> list[ImportedRow]:
    """Reports may come a day at a time, so each replaces only those of its own time."""
    replaced = []
    for stored in current:
        old = to_row(stored)
        if not (newer := [row for row in table if _overlap(row, old)]):
            continue
        replaced.append(stored)
        covered_until = old.start
        for row in sorted(newer, key=lambda row: row.start):
            if row.start <= covered_until:
                covered_until = max(covered_until, row.end)
        if covered_until < old.end:
            message = _(
                "This replaces a part of the report for %(start)s to %(end)s. Give figures for all "
                "of that time, with 0 where nothing was delivered."
            )
            times = {"start": moment_label(stored.start), "end": moment_label(stored.end)}
            report.refuse(message % times, newer[0].origin, "start")
    return replaced


def store_reserves(
    tso_id: int, changes: list[SlotChange], *, import_id: int, now: datetime
) -> None:
    for some in batches([stored.pk for change in changes for stored in change.current]):
        ImportedRow.objects.filter(pk__in=some).update(superseded_at=now, replaced_by=import_id)
    new = (
        ImportedRow(
            tso_id=tso_id,
            file=change.file.name,
            slot=change.slot,
            activation=getattr(row, "id", getattr(row, "activation", "")),
            product=getattr(row, "product", ""),
            start=to_utc(row.start),
            end=to_utc(row.end),
            cells={
                column.attribute: getattr(row, column.attribute)
                for column in change.file.columns
                if column.name not in ("start", "end")
            },
            currency=change.currency,
            import_id=import_id,
            created_at=now,
        )
        for change in changes
        for row in change.rows
    )
    ImportedRow.objects.bulk_create(new, batch_size=1_000)
