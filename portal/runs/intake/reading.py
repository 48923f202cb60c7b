"""An upload read against one TSO's calendar and zones."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from django.utils.translation import gettext as _

from portal.core.uploads import reading_limits
from portal.markets.calendar import Calendar, no_rulebook_message
from settlement.basis import files, rows
from settlement.basis.read import Reading, read_basis
from settlement.checks import check_rows
from settlement.faults import BadInput, Fault, Report
from settlement.periods import delivery_day
from settlement.progress import Progress
from settlement.reading.sources import Source
from settlement.rulebook import Rulebook
from settlement.rulebooks import get_rulebook

_COUNT_ABROAD = (files.ACTIVATIONS, files.PRICE_AREAS)
_ABROAD = "(a provider abroad)"


def read_upload(
    sources: list[Source], calendar: Calendar, zones: list[str], progress: Progress, report: Report
) -> Reading:
    """Return what the TSO can use, with each day's prices in that day's currency."""
    readings = _read_per_currency(sources, calendar, progress)
    report.warnings += _warnings(readings)
    by_rulebook: dict[Rulebook, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    tables: dict[str, list[Any]] = defaultdict(list)
    foreign: set[str] = set()
    for file in files.ROW_FILES:
        for currency, reading in readings.items():
            for row in getattr(reading.basis, file.name):
                if (named := _zones(row)) and named.isdisjoint(zones) and file not in _COUNT_ABROAD:
                    foreign |= named
                elif (book := _rulebook(calendar, row, report)) and book.currency == currency:
                    by_rulebook[book][file.name].append(row)
                    tables[file.name].append(row)
    for rulebook, own in by_rulebook.items():
        # Prices are stored by the quarter, whatever the rulebook's period.
        check_rows(replace(rows.Basis.of(own), day_ahead=(), regulation=()), rulebook, report)
    warn_of_foreign_zones(foreign, report)
    first = next(iter(readings.values()))
    basis = replace(
        rows.Basis.of(tables), energy=first.basis.energy, parameters=first.basis.parameters
    )
    return replace(first, basis=_without_names_abroad(basis, zones))


def warn_of_foreign_zones(zones: set[str], report: Report) -> None:
    if zones:
        message = _("Rows for %(zones)s are left out: those zones are not this TSO's.")
        report.warn(message % {"zones": ", ".join(sorted(zones))})


def _warnings(readings: dict[str, Reading]) -> list[Fault]:
    """A warning from one currency's reading holds only for the days that use that currency."""
    warnings = []
    for warning in dict.fromkeys(w for reading in readings.values() for w in reading.warnings):
        currencies = [name for name, reading in readings.items() if warning in reading.warnings]
        if len(currencies) < len(readings):
            text = _("Only for the days that are settled in %(currency)s: %(warning)s")
            names = {"currency": ", ".join(currencies), "warning": warning.message}
            warning = replace(warning, message=text % names)
        warnings.append(warning)
    return warnings


def _zones(row: rows.Row) -> set[str]:
    if isinstance(row, rows.Transfer):
        return {row.from_zone, row.to_zone}
    return {zone} if (zone := getattr(row, "zone", None)) else set()


def _without_names_abroad(basis: rows.Basis, zones: list[str]) -> rows.Basis:
    """An activation abroad only sets prices. Its parties are not registered here, so nothing would
    keep their names from being taken for those of ours."""
    abroad = {row.id for row in basis.activations if row.zone not in zones}
    return replace(
        basis,
        activations=tuple(
            replace(row, bsp=_ABROAD, brp=_ABROAD) if row.id in abroad else row
            for row in basis.activations
        ),
        deliveries=tuple(row for row in basis.deliveries if row.activation not in abroad),
    )


def _rulebook(calendar: Calendar, row: rows.Row, report: Report) -> Rulebook | None:
    first_day, last_day = delivery_day(row.start), delivery_day(row.end - 1)
    first = calendar.rulebook(first_day)
    if first is None:
        report.refuse(no_rulebook_message(first_day), row.origin, "start")
    elif (
        last_day > first_day
        and (last := calendar.require_rulebook(last_day)).currency != first.currency
    ):
        message = _("The row runs from %(old)s into %(new)s. Split it where the currency changes.")
        report.refuse(message % {"old": first.currency, "new": last.currency}, row.origin, "end")
    return first


def _read_per_currency(
    sources: list[Source], calendar: Calendar, progress: Progress
) -> dict[str, Reading]:
    """An export may hold several currencies, and span a day on which the TSO changed its own."""
    currencies = dict.fromkeys(get_rulebook(t.rulebook).currency for t in reversed(calendar.terms))
    if not currencies:
        raise BadInput([Fault(_("The TSO has no rulebook yet. Add one first."))])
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
        needed = {book.currency for day in days if (book := calendar.rulebook(day))}
        if needed <= readings.keys():
            return {name: readings[name] for name in sorted(needed)} or readings
    # A file in the old currency with a bad cell should hear of the cell.
    raise min(refusals, key=lambda refusal: any(name in str(refusal) for name in currencies))
