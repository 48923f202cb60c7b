"""Awards and plans that wait for a published figure, without which their day cannot be settled."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

from django.db.models import Q

from portal.core.queries import on_days
from portal.core.series import MISSING
from portal.markets.calendar import Calendar
from portal.markets.models import DAY_NEEDS_RUN, MarketDay
from portal.markets.prices import PriceKey, current_prices
from portal.obligations.basis import planned_hours
from portal.runs.models import Estimate
from portal.runs.reserves import current_rows, starting_on
from settlement.basis import files
from settlement.periods import HOUR_S, QUARTER_S, day_start, delivery_day, to_instant, to_utc

FREQUENCY = PriceKey(files.FREQUENCY.name, "hz")


def unpriced_quarters(
    calendar: Calendar, days: Collection[date]
) -> dict[tuple[date, str, PriceKey], set[int]]:
    """Return, by day, zone and series, the numbers of the quarters that lack their figure."""
    # A settled day lacks nothing but what was estimated, and most days are settled.
    estimated = Q(day__in=Estimate.objects.filter(tso=calendar.tso_id).values("day"))
    lacking_any = MarketDay.objects.filter(DAY_NEEDS_RUN | estimated, tso=calendar.tso_id)
    waiting = [*lacking_any.filter(on_days(days)).values_list("day", flat=True)]
    stored = current_prices(
        calendar, waiting, file__in=[files.CAPACITY_PRICES.name, files.FREQUENCY.name]
    )
    needing = current_rows(calendar.tso_id).filter(
        starting_on(waiting),
        Q(file=files.AWARDS.name, cells__price_cents=None) | Q(file=files.FCR_PLANS.name),
    )
    fields = ("cells__zone", "product", "cells__auction", "start", "end")
    lacking: dict[tuple[date, str, PriceKey], set[int]] = defaultdict(set)
    planned = [
        (row.zone, row.product, None, to_utc(hour), to_utc(hour + HOUR_S))
        for row in planned_hours(calendar.tso_id, on_days(waiting))
        for hour in range(row.start, row.end, HOUR_S)
    ]
    imported = needing.order_by().values_list(*fields).distinct()
    for zone, product, auction, *span in {*imported, *planned}:
        key = FREQUENCY
        if auction:
            key = PriceKey(files.CAPACITY_PRICES.name, "price", zone, product, auction)
        start, end = map(to_instant, span)
        day = delivery_day(start)
        first, after = ((instant - day_start(day)) // QUARTER_S for instant in (start, end))
        series = stored.get((key, day))
        numbers = range(first, after)
        if gaps := [n for n in numbers if series is None or series.values[n] == MISSING]:
            lacking[day, zone, key].update(gaps)
    return lacking
