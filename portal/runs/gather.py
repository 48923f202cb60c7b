"""A day's basis, from everything that the portal holds."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from itertools import chain, islice
from typing import Any

from django.utils.translation import gettext as _

from portal.markets.calendar import Calendar
from portal.markets.events import event_rows
from portal.markets.prices import price_rows
from portal.obligations import basis, breaks, ledger
from portal.positions.volumes import energy_rows
from portal.runs.activations import reserve_tables
from portal.runs.estimates.overlay import day_prices
from settlement.basis.rows import Basis
from settlement.faults import MAX_LISTED, BadInput, Fault
from settlement.obligations.availability import combined
from settlement.periods import day_end, day_start


def gather_basis(calendar: Calendar, day: date) -> Basis:
    rulebook, tso_id = calendar.require_rulebook(day), calendar.tso_id
    prices = day_prices(calendar, day)
    tables = price_rows(prices, rulebook.period_s) | reserve_tables(calendar, day)
    tables["events"] = list(event_rows(tso_id, day))
    _check_ledger(tso_id, day, rulebook.currency, tables)
    for name, own in basis.day_tables(tso_id, day).items():
        tables[name] += own
    reported = basis.reported_rows(day_start(day), day_end(day), tso=tso_id)
    tables["availability"] = combined(reported, tables["availability"])
    return replace(
        Basis.of(tables), parameters=calendar.parameter_values(day), energy=energy_rows(tso_id, day)
    )


def _check_ledger(tso_id: int, day: date, currency: str, tables: Mapping[str, list[Any]]) -> None:
    message = _("“%(source)s” was not priced in %(currency)s. Withdraw it, and enter it again.")
    faults = [
        Fault(message % {"source": source, "currency": currency})
        for source in ledger.other_currencies(tso_id, day, currency)
    ]
    message = _(
        "The day's capacity prices are no longer those that “%(source)s” published. "
        "Undo the change, or withdraw that result and publish it again."
    )
    faults += [
        Fault(message % {"source": source}, rule="CAP-1")
        for source in ledger.repriced(tso_id, day, tables["capacity_prices"])
    ]
    more = chain(basis.doubled(tso_id, tables), breaks.faults(tso_id, day))
    if faults := [*faults, *islice(more, MAX_LISTED)]:
        raise BadInput(faults)
