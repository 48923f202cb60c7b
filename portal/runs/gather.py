"""A day's basis, from everything that the portal holds."""

from dataclasses import replace
from datetime import date

from portal.markets.calendar import Calendar
from portal.markets.events import event_rows
from portal.markets.prices import current_prices, price_rows
from portal.positions.volumes import energy_rows
from portal.runs.reserves import reserve_rows
from settlement import context
from settlement.basis.rows import Basis


def gather_basis(calendar: Calendar, day: date) -> Basis:
    rulebook, tso_id = calendar.require_rulebook(day), calendar.tso_id
    prices = current_prices(calendar, [day])
    prices |= current_prices(calendar, context.week_before(day), product__in=context.WEEK_PRODUCTS)
    tables = price_rows(prices, rulebook.period_s) | reserve_rows(tso_id, day, rulebook)
    tables["events"] = list(event_rows(tso_id, day))
    return replace(
        Basis.of(tables), parameters=calendar.parameter_values(day), energy=energy_rows(tso_id, day)
    )
