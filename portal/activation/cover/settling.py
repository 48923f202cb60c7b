"""The available energy bids are a BSP's availability (OBL-7, CAP-3)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from portal.activation.cover.reading import DayCover, Quarter
from portal.activation.merit import first_activation_day
from portal.markets.calendar import Calendar
from portal.obligations.ways.costs import Change, Cost, Pricer
from settlement.basis.rows import Availability
from settlement.obligations.portions import Portion
from settlement.periods import HOUR_S, day_end, period_start, to_utc


def availability_rows(calendar: Calendar, day: date) -> Iterator[Availability]:
    """Yield a row for each quarter that lacks cover. One without a row is fully available."""
    if day >= first_activation_day(calendar.tso_id):
        # Bars are taken at the day's end, so that every run of the day finds the same.
        quarters = DayCover(calendar, day, to_utc(day_end(day))).quarters
        yield from (quarter.availability for quarter in quarters if quarter.missing_w)


def cost_of(calendar: Calendar, quarters: Sequence[Quarter]) -> Cost | None:
    """Return what one BSP's lack of cover adds to its statement, or None while that is unknown."""
    by_reserve = {quarter.product.reserve: quarter for quarter in quarters}
    costs = []
    for reserve, any_one in by_reserve.items():
        hourly_w = {period_start(any_one.start, HOUR_S): any_one.owed_w}
        portion = Portion.by_hour(any_one.product, any_one.zone, hourly_w)
        added = [quarter.availability for quarter in quarters if quarter.product.reserve is reserve]
        if (cost := Pricer(any_one.party, portion, calendar).cost(Change(added))) is None:
            return None
        costs.append(cost)
    if not costs:
        return None
    return replace(
        costs[0],
        added=[line for cost in costs for line in cost.added],
        dropped=[line for cost in costs for line in cost.dropped],
    )
