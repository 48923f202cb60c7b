"""The published figures as charts and grids."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from django.utils import dateformat
from django.utils.translation import gettext as _

from portal.core.charts import Chart, ChartSeries
from portal.core.formatting import span_label
from portal.core.grids import Grid, GridRow
from portal.markets.prices import PriceKey
from portal.public.opendata.capacity import CapacityHour
from portal.public.opendata.energy import ActivatedTotal, PublishedPrice
from settlement.basis import files
from settlement.codes import Auction, Product
from settlement.money import MEGA_DECIMALS
from settlement.periods import (
    HOUR_S,
    QUARTER_S,
    clock_label,
    day_end,
    day_periods,
    day_start,
    delivery_day,
    to_local,
)
from settlement.reading.columns import NumberColumn
from settlement.rulebook import Rulebook

_PRICE = PriceKey(files.DAY_AHEAD.name, "price").spec
_DIRECTION = PriceKey(files.REGULATION.name, "direction").spec
_MWH = NumberColumn("mwh", unit="MWh", decimals=MEGA_DECIMALS, minimum=0, maximum=10**18)
_Spans = Iterable[tuple[int, int, int | None]]


def _day(instant: int) -> str:
    return dateformat.format(delivery_day(instant), "j M")


class _Axis:
    def __init__(self, days: Sequence[date], step_s: int) -> None:
        self.starts = starts = range(day_start(days[0]), day_end(days[-1]), step_s)
        self.labels = [span_label(start, start + step_s) for start in starts]
        self.ticks = [clock_label(start) for start in starts]
        if len(days) > 1:
            names = {day: _day(day_start(day)) for day in days}
            numbered = zip(starts, self.labels, strict=True)
            self.labels = [f"{names[delivery_day(start)]} {span}" for start, span in numbered]
            # Ticks are evenly spaced, so after a clock change they lie an hour off midnight.
            self.ticks = [
                names.get(delivery_day(s + HOUR_S), "") if to_local(s).hour in (23, 0, 1) else ""
                for s in starts
            ]

    def chart(self, description: str, series: Mapping[str, _Spans], **scale: Any) -> Chart | None:
        drawn = []
        for label, spans in series.items():
            step_s = self.starts.step
            known = {at: v for start, end, v in spans for at in range(start, end, step_s)}
            if any(value is not None for value in known.values()):
                drawn.append(ChartSeries(label, [known.get(start) for start in self.starts]))
        if not drawn:
            return None
        return Chart(
            description=description, labels=self.labels, ticks=self.ticks, series=drawn, **scale
        )


def energy_charts(
    days: Sequence[date],
    prices: Sequence[PublishedPrice],
    totals: Iterable[ActivatedTotal],
    currency: str,
) -> Iterator[Chart | None]:
    def spans(cents: Callable[[PublishedPrice], int | None]) -> _Spans:
        return (
            (row.price.start, row.end, cents(row)) for row in prices if row.currency == currency
        )

    axis, unit = _Axis(days, QUARTER_S), f"{currency}/MWh"
    imbalance = {
        _("Imbalance price"): spans(lambda row: row.price.imbalance_cents),
        _("Day-ahead price"): spans(lambda row: row.price.day_ahead_cents),
    }
    yield axis.chart(_("Imbalance price"), imbalance, unit=unit)
    regulation = {
        _("Up price"): spans(lambda row: row.price.up_cents),
        _("Down price"): spans(lambda row: row.price.down_cents),
        _("aFRR up price"): spans(lambda row: row.afrr_up_cents),
        _("aFRR down price"): spans(lambda row: row.afrr_down_cents),
    }
    yield axis.chart(_("Regulation prices"), regulation, unit=unit)
    activated = {
        product.label: [(total.start, total.end, total.wh) for total in own]
        for product, own in _by_product(totals).items()
    }
    scale = {"unit": "MWh", "decimals": MEGA_DECIMALS, "from_zero": True}
    yield axis.chart(_("Activated energy"), activated, **scale)


def _by_product(totals: Iterable[ActivatedTotal]) -> dict[Product, list[ActivatedTotal]]:
    found = defaultdict(list)
    for total in totals:
        found[total.product].append(total)
    return {product: found[product] for product in Product if product in found}


def capacity_charts(
    days: Sequence[date], hours: Sequence[CapacityHour], currency: str
) -> Iterator[Chart | None]:
    axis = _Axis(days, HOUR_S)
    titles = {
        Auction.FIRST: _("FCR capacity prices, first auction"),
        Auction.SECOND: _("FCR capacity prices, second auction"),
        Auction.MAIN: _("Capacity prices"),
    }
    for auction, title in titles.items():
        own = [row for row in hours if (row.auction, row.currency) == (auction, currency)]
        series = {
            product.label: [(r.start, r.end, r.price_cents) for r in own if r.product is product]
            for product in Product
        }
        yield axis.chart(title, series, unit=f"{currency}/MW", from_zero=True)


def day_grid(
    day: date,
    rulebook: Rulebook,
    prices: Iterable[PublishedPrice],
    totals: Iterable[ActivatedTotal],
) -> Grid | None:
    starts = day_periods(day, rulebook.period_s)
    by_start = {row.price.start: row for row in prices}

    def row_of(
        label: str, figure: Callable[[PublishedPrice], Any], column: Any = _PRICE
    ) -> GridRow:
        values = [figure(by_start[start]) if start in by_start else None for start in starts]
        unit = rulebook.unit("/MWh") if column is _PRICE else ""
        return GridRow(key="", label=label, unit=unit, column=column, values=values)

    rows = [
        row_of(_("Imbalance price"), lambda row: row.price.imbalance_cents),
        row_of(_("Direction"), lambda row: row.price.direction, _DIRECTION),
        row_of(_("Up price"), lambda row: row.price.up_cents),
        row_of(_("Down price"), lambda row: row.price.down_cents),
        row_of(_("Day-ahead price"), lambda row: row.price.day_ahead_cents),
        row_of(_("aFRR up price"), lambda row: row.afrr_up_cents),
        row_of(_("aFRR down price"), lambda row: row.afrr_down_cents),
        row_of(_("Value of avoided activation"), lambda row: row.price.avoided_activation_cents),
        row_of(_("Incentive component"), lambda row: row.price.incentive_cents),
    ]
    for product, own in _by_product(totals).items():
        wh = {total.start: total.wh for total in own}
        label = _("Activated %(product)s") % {"product": product.label}
        values = [wh.get(start) for start in starts]
        rows.append(GridRow(key="", label=label, unit="MWh", column=_MWH, values=values))
    if not (rows := [row for row in rows if any(value is not None for value in row.values)]):
        return None
    caption = _("By hour") if rulebook.period_s == HOUR_S else _("By quarter")
    return Grid(day, rows, caption=caption, period_s=rulebook.period_s, currency=rulebook.currency)
