"""The imported rows of the reserve files, as a day's basis needs them."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from portal.core.queries import batches
from portal.runs.models import ImportedRow
from settlement import context
from settlement.basis import files, rows
from settlement.faults import BadInput, Fault
from settlement.periods import day_end, day_start, period_start, to_instant, to_utc
from settlement.reading.columns import CodeColumn
from settlement.rulebook import Rulebook

RESERVE_FILES = {
    file.name: file
    for file in (
        *(files.ACTIVATIONS, files.DELIVERIES, files.PRICE_AREAS, files.AWARDS, files.BUYBACKS),
        *(files.TRANSFERS, files.AVAILABILITY, files.FCR_PLANS),
    )
}
_SPANS_PER_QUERY = 100


def to_row(stored: ImportedRow) -> Any:
    file = RESERVE_FILES[stored.file]
    values = dict(stored.cells)
    for column in file.columns:
        if isinstance(column, CodeColumn) and (code := values.get(column.attribute)):
            values[column.attribute] = column.choices[column.choices.index(code)]
    return file.row_type(start=to_instant(stored.start), end=to_instant(stored.end), **values)


def current_rows(tso_id: int) -> QuerySet[ImportedRow]:
    return ImportedRow.objects.filter(tso=tso_id, superseded_at=None).order_by("pk")


def starting_on(days: Collection[date]) -> Q:
    """Select the rows that start on these days, or of very many in their whole span."""
    spans = [(min(days), max(days))] if len(days) > _SPANS_PER_QUERY else [(d, d) for d in days]
    found = Q(pk__in=[])
    for first, last in spans:
        start, end = to_utc(day_start(first)), to_utc(day_end(last))
        found |= Q(start__gte=start, start__lt=end, end__gt=start)  # The index is on `end`.
    return found


def rows_of_activations(tso_id: int, ids: Collection[str]) -> Iterator[ImportedRow]:
    """Yield the activations and their deliveries."""
    for some in batches(sorted(ids)):
        yield from current_rows(tso_id).filter(activation__in=some)


def without_void(stored: Iterable[ImportedRow]) -> list[ImportedRow]:
    """aFRR energy that was corrected to 0 stays stored for its history, but is no activation."""
    found = list(stored)
    void = {row.activation for row in found if row.cells.get("w") == 0}
    return [row for row in found if row.activation not in void]


def reserve_rows(tso_id: int, day: date, rulebook: Rulebook) -> dict[str, list[Any]]:
    """Return each reserve file's rows for a day, with the context that its lines need."""

    def overlapping(start: int, end: int) -> Q:
        return Q(start__lt=to_utc(end), end__gt=to_utc(start))

    start, end, reach_s = day_start(day), day_end(day), context.RAMP_REACH_S
    stored = current_rows(tso_id).filter(
        overlapping(context.week_start(day), end + reach_s),
        overlapping(start, end)
        | (overlapping(start - reach_s, end + reach_s) & Q(file=files.ACTIVATIONS.name))
        | (overlapping(context.week_start(day), end) & Q(product__in=context.WEEK_PRODUCTS)),
    )
    _check_currency(
        (row for row in stored if row.start < to_utc(end) and row.end > to_utc(start)), rulebook
    )
    # Fulfilment is over the whole activation, so its reports come along from any day.
    whole = rows_of_activations(tso_id, {row.activation for row in stored if row.activation})
    tables: dict[str, list[Any]] = {name: [] for name in RESERVE_FILES}
    for row in (*(row for row in stored if not row.activation), *without_void(whole)):
        tables[row.file].append(to_row(row))
    tables["price_areas"] = list(_joined(tables["price_areas"], rulebook.period_s))
    return tables


def _check_currency(stored: Iterable[ImportedRow], rulebook: Rulebook) -> None:
    usable = ("", rulebook.currency)
    others = {(row.file, row.currency) for row in stored if row.currency not in usable}
    message = _(
        "The prices in %(file)s.csv were imported in %(old)s, but the day is now settled in "
        "%(new)s. Import the file again."
    )
    if others:
        raise BadInput(
            Fault(message % {"file": file, "old": old, "new": rulebook.currency})
            for file, old in sorted(others)
        )


def _joined(areas: list[rows.PriceArea], period_s: int) -> Iterator[rows.PriceArea]:
    """Areas are stored by the quarter, and a basis must give them by the rulebook's period."""
    in_order = sorted(areas, key=lambda row: (row.zone, row.start))
    for _key, group in groupby(
        in_order, lambda row: (row.zone, row.area, period_start(row.start, period_s))
    ):
        quarters = list(group)
        is_whole = sum(row.end - row.start for row in quarters) == period_s
        yield from [replace(quarters[0], end=quarters[-1].end)] if is_whole else quarters
