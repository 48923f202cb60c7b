"""Estimated prices lie over the stored ones, so real prices win and no estimate is published."""

from datetime import date

from portal.core.queries import on_days
from portal.core.series import MISSING, Stamp, blank
from portal.markets.calendar import Calendar
from portal.markets.models import PriceSeries
from portal.markets.prices import StoredPrices, current_prices
from portal.runs.gaps import PRICE, GapKey
from portal.runs.models import Estimate
from settlement import context
from settlement.periods import QUARTER_S, day_start


def day_prices(calendar: Calendar, day: date) -> StoredPrices:
    """Return the prices that a day's result can depend on, estimated where they are missing."""
    week = context.week_before(day)
    prices = current_prices(calendar, [day])
    prices |= current_prices(calendar, week, product__in=context.WEEK_PRODUCTS)
    estimates = Estimate.objects.filter(on_days([*week, day]), key__startswith=PRICE)
    for estimate in estimates.usable(calendar):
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
