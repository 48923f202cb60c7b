"""Estimates as a basis gets them. They lie over the stored series, so real data always wins."""

from collections.abc import Collection, Iterator
from datetime import date

from portal.core.queries import on_days
from portal.core.series import MISSING, Stamp, blank
from portal.markets.calendar import Calendar
from portal.markets.models import PriceSeries
from portal.markets.prices import StoredPrices, current_prices
from portal.runs.coverage import coverage
from portal.runs.gaps import PRICE, VOLUME, GapKey
from portal.runs.models import Estimate
from settlement import context
from settlement.basis.rows import Energy, EnergyRows
from settlement.codes import EnergyKind
from settlement.periods import QUARTER_S, day_start


def day_prices(calendar: Calendar, day: date) -> StoredPrices:
    """Return the prices that a day's result can depend on, estimated where they are missing."""
    week = context.week_before(day)
    prices = current_prices(calendar, [day])
    prices |= current_prices(calendar, week, product__in=context.WEEK_PRODUCTS)
    for estimate in _estimates(calendar, [*week, day], PRICE):
        key = GapKey.read(estimate.key).price_key
        if day not in context.days_reached(estimate.day, key.product):
            continue
        stored = prices.get((key, estimate.day))
        values = stored.values.copy() if stored else blank(estimate.day)
        for start, value in estimate.by_start.items():
            if values[quarter := (start - day_start(estimate.day)) // QUARTER_S] == MISSING:
                values[quarter] = value
        prices[key, estimate.day] = filled = PriceSeries(day=estimate.day)
        filled.follow(None, values, Stamp(estimate.method, estimate.created_at))
    return prices


def estimated_energy(calendar: Calendar, day: date) -> EnergyRows:
    estimates = {one.pk: one for one in _estimates(calendar, [day], VOLUME)}
    if not estimates:
        return EnergyRows.of()

    def rows() -> Iterator[Energy]:
        for zone in coverage(calendar, [day])[day]:
            for part in zone.estimated:
                if (one := estimates.get(part.estimate_id or 0)) and one.party:
                    kind, wh = EnergyKind(GapKey.read(one.key).parts[-1]), one.by_start
                    for start in part.gap.starts:
                        end = start + QUARTER_S
                        yield Energy(one.party.name, zone.zone, kind, start, end, wh[start])

    return EnergyRows.of(list(rows()))


def _estimates(calendar: Calendar, days: Collection[date], sort: str) -> list[Estimate]:
    found = Estimate.objects.filter(on_days(days), key__startswith=sort).select_related("party")
    return found.usable(calendar)
