"""A day's regulation prices and activated totals as they stand now, before any run (PUB-1)."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from portal.markets.calendar import Calendar
from portal.markets.events import event_rows
from portal.markets.prices import current_prices, price_rows
from portal.runs.activations import reserve_tables
from portal.runs.coverage import priced_by_activations
from settlement.activated import block_wh
from settlement.basis.rows import Activation, Basis, Mari
from settlement.case import Case
from settlement.codes import ActivationKind, Product, Purpose
from settlement.faults import BadInput
from settlement.periods import day_end, day_start, periods_touched
from settlement.prices.period import Prices
from settlement.rulebook import Rulebook


class Activated(NamedTuple):
    """What a total is of. `start` is that of one of the rulebook's periods."""

    zone: str
    start: int
    product: Product
    kind: ActivationKind
    purpose: Purpose


@dataclass(frozen=True, slots=True)
class DayRegulation:
    prices: Prices = field(default_factory=dict)
    """By zone and period. One whose day-ahead price or regulation is unknown is left out."""
    activated_wh: dict[Activated, int] = field(default_factory=dict)
    """Block energy without sign, in the TSO's own zones. Skipped bids are left out."""
    mari: dict[tuple[str, int], Mari] = field(default_factory=dict)
    """The platform's results, by zone and period, where the rulebook prices by them."""


def day_regulation(calendar: Calendar, day: date) -> DayRegulation:
    """Price a day as a run would, but without estimates, in a constant number of queries.

    Periods that have not ended are there too, with what has been ordered so far: the caller
    leaves them out of anything public. Inputs that a run would refuse give no prices.
    """
    if (rulebook := calendar.rulebook(day)) is None:
        return DayRegulation()
    try:
        reserves = reserve_tables(calendar, day)
    except BadInput:
        return DayRegulation()
    totals = _totals(reserves["activations"], rulebook, day)
    tables = price_rows(current_prices(calendar, [day], product=""), rulebook.period_s)
    tables |= {name: reserves[name] for name in ("activations", "price_areas")}
    tables["events"] = list(event_rows(calendar.tso_id, day))
    basis = replace(Basis.of(tables), parameters=calendar.parameter_values(day))
    try:
        case = Case(basis, rulebook)
        prices = rulebook.prices(case)
        case.report.raise_if_refused()
    except BadInput:
        return DayRegulation(activated_wh=totals)
    if rulebook.price_file == "mari":
        mari = {(row.zone, row.start): row for row in basis.mari}
        return DayRegulation(_only(prices, case, set(mari)), totals, mari)
    if day not in priced_by_activations(calendar.tso_id, [day]):
        prices = _only(prices, case, {(row.zone, row.start) for row in basis.regulation})
    return DayRegulation(prices, totals)


def _only(prices: Prices, case: Case, known: set[tuple[str, int]]) -> Prices:
    return {key: price for key, price in prices.items() if key in known or case.event(*key)}


def _totals(activations: list[Activation], rulebook: Rulebook, day: date) -> dict[Activated, int]:
    totals: dict[Activated, int] = defaultdict(int)
    for row in activations:
        if row.zone in rulebook.zones and row.kind is not ActivationKind.SKIPPED:
            start, end = max(row.start, day_start(day)), min(row.end, day_end(day))
            for period in periods_touched(start, end, rulebook.period_s) if start < end else ():
                key = Activated(row.zone, period, row.product, row.kind, row.purpose)
                totals[key] += block_wh(row, period, rulebook.period_s)
    return dict(sorted(totals.items()))
