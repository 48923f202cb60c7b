"""Capacity prices over many days, whether Kvart cleared them or imported them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from portal.auctions import models
from portal.auctions.monthly.inviting import hours_of
from portal.core.queries import on_days
from portal.markets.calendar import Calendar
from portal.markets.prices import current_prices
from portal.markets.queries import quarter_values
from portal.runs.reserves import current_rows, to_row
from settlement.basis import files
from settlement.codes import Auction, Product
from settlement.periods import (
    HOUR_S,
    QUARTER_S,
    day_end,
    day_periods,
    day_start,
    delivery_day,
    periods_touched,
    to_utc,
)

_Cell = tuple[str, Product, Auction, int]


class CapacityHour(NamedTuple):
    zone: str
    product: Product
    auction: Auction
    start: int
    currency: str
    price_cents: int
    bought_w: int | None
    """For FCR, in all zones together. None where only the price is known."""

    @property
    def end(self) -> int:
        return self.start + HOUR_S


def capacity_hours(
    calendar: Calendar, days: Sequence[date], zones: Sequence[str]
) -> Iterator[CapacityHour]:
    """An auction's prices are stored when it is published, so none here is under review."""
    stored = current_prices(calendar, days, file=files.CAPACITY_PRICES.name, zone__in=zones)
    if not stored:
        return
    priced = sorted({day for _key, day in stored})
    bought_w = _imported_w(calendar, priced) | _invited_w(calendar, priced)
    bought_w |= _cleared_w(calendar, priced)
    for key, day in sorted(stored, key=lambda pair: (pair[1], pair[0])):
        product, auction = Product(key.product), Auction(key.auction)
        if auction is Auction.SPECIAL:
            continue  # Paid as bid, so its price would be a bid's (PUB-2).
        area = _area(calendar, day, key.zone, product)
        hourly = quarter_values(stored, key, day)[:: HOUR_S // QUARTER_S]
        for hour, cents in zip(day_periods(day, HOUR_S), hourly, strict=True):
            if cents is not None:
                watts = bought_w.get((area, product, auction, hour))
                currency = stored[key, day].currency
                yield CapacityHour(key.zone, product, auction, hour, currency, cents, watts)


def _area(calendar: Calendar, day: date, zone: str, product: Product) -> str:
    market = calendar.nearest_rulebook(day).auctions.market_of(product)
    return market.area_of(zone) if market else zone


def _cleared_w(calendar: Calendar, days: list[date]) -> dict[_Cell, int]:
    found = models.Auction.objects.filter(
        on_days(days), tso=calendar.tso_id, state=models.Auction.State.CLEARED
    )
    return {
        (row.area, row.product, auction.terms.auction, row.start): row.bought_w
        for auction in found.select_related("clearing")
        for row in (auction.published.hour_results if auction.published else ())
        if row.bought_w is not None
    }


def _invited_w(calendar: Calendar, days: list[date]) -> dict[_Cell, int]:
    segments = models.Segment.objects.filter(
        invitation__tso=calendar.tso_id,
        invitation__month__range=(days[0].replace(day=1), days[-1]),
    )
    return {
        (segment.zone, Product(segment.product), Auction.MAIN, hour): segment.bought_w
        for segment in segments.select_related("invitation")
        if segment.bought_w is not None
        for hour in hours_of(segment)
    }


def _imported_w(calendar: Calendar, days: list[date]) -> dict[_Cell, int]:
    start, end = day_start(days[0]), day_end(days[-1])
    awards = current_rows(calendar.tso_id).filter(
        file=files.AWARDS.name, start__lt=to_utc(end), end__gt=to_utc(start)
    )
    found = Counter[_Cell]()
    for award in map(to_row, awards):
        area = _area(calendar, delivery_day(award.start), award.zone, award.product)
        for hour in periods_touched(max(award.start, start), min(award.end, end), HOUR_S):
            found[area, award.product, award.auction, hour] += award.w
    return dict(found)
