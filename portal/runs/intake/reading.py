"""An upload read against one TSO's calendar and zones."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from django.utils.translation import gettext as _

from portal.core.uploads import reading_limits
from portal.markets.calendar import Calendar, no_rulebook_message
from settlement.basis import files
from settlement.basis.read import Reading, read_basis
from settlement.basis.rows import Basis
from settlement.checks import check_rows
from settlement.faults import BadInput, Report
from settlement.periods import delivery_day
from settlement.progress import Progress
from settlement.reading.sources import Source
from settlement.rulebook import Rulebook
from settlement.rulebooks import get_rulebook

_COUNT_ABROAD = (files.ACTIVATIONS, files.PRICE_AREAS)


def read_upload(
    sources: list[Source], calendar: Calendar, zones: list[str], progress: Progress, report: Report
) -> Reading:
    """Return what the TSO can use, with each day's prices in that day's currency."""
    readings = _read_per_currency(sources, calendar, progress)
    first = next(iter(readings.values()))
    report.warnings += first.warnings
    by_rulebook: dict[Rulebook, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    tables: dict[str, list[Any]] = defaultdict(list)
    foreign: set[str] = set()
    for file in files.ROW_FILES:
        for currency, reading in readings.items():
            for row in getattr(reading.basis, file.name):
                zone = getattr(row, "zone", None) or getattr(row, "from_zone", zones[0])
                if zone not in zones and file not in _COUNT_ABROAD:
                    foreign.add(zone)
                elif (book := _rulebook(calendar, row, report)) and book.currency == currency:
                    by_rulebook[book][file.name].append(row)
                    tables[file.name].append(row)
    for rulebook, own in by_rulebook.items():
        # Prices are stored by the quarter, whatever the rulebook's period.
        checked = {
            name: rows for name, rows in own.items() if name not in ("day_ahead", "regulation")
        }
        check_rows(as_basis(checked), rulebook, report)
    warn_of_foreign_zones(foreign, report)
    basis = replace(as_basis(tables), energy=first.basis.energy, parameters=first.basis.parameters)
    return replace(first, basis=basis)


def as_basis(tables: dict[str, list[Any]]) -> Basis:
    fields: dict[str, Any] = {name: tuple(rows) for name, rows in tables.items()}
    return Basis(**fields)


def warn_of_foreign_zones(zones: set[str], report: Report) -> None:
    if zones:
        message = _("Rows for %(zones)s are left out: those zones are not this TSO's.")
        report.warn(message % {"zones": ", ".join(sorted(zones))})


def _rulebook(calendar: Calendar, row: Any, report: Report) -> Rulebook | None:
    first, last = (calendar.rulebook(delivery_day(t)) for t in (row.start, row.end - 1))
    if first is None or last is None:
        report.refuse(no_rulebook_message(delivery_day(row.start)), row.origin, "start")
    elif first.currency != last.currency:
        message = _("The row runs from %(old)s into %(new)s. Split it where the currency changes.")
        report.refuse(message % {"old": first.currency, "new": last.currency}, row.origin, "end")
    return first


def _read_per_currency(
    sources: list[Source], calendar: Calendar, progress: Progress
) -> dict[str, Reading]:
    """An export may hold several currencies, and span a day on which the TSO changed its own."""
    currencies = dict.fromkeys(get_rulebook(t.rulebook).currency for t in reversed(calendar.terms))
    readings: dict[str, Reading] = {}
    refusals = []
    for currency in currencies:
        try:
            reading = read_basis(
                sources, currency=currency, limits=reading_limits(), progress=progress
            )
        except BadInput as refusal:
            refusals.append(refusal)
            continue
        readings[currency] = reading
        tables = (getattr(reading.basis, file.name) for file in files.ROW_FILES)
        days = {delivery_day(row.start) for table in tables for row in table}
        if {book.currency for day in days if (book := calendar.rulebook(day))} <= readings.keys():
            return readings
    raise refusals[0]
