"""An auction's hourly figures as grids and charts."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.auctions.inputs import MW, PRICE
from portal.auctions.models import Auction, Clearing, HourResult
from portal.core.charts import Chart, ChartSeries
from portal.core.formatting import span_label
from portal.core.grids import Grid, GridRow
from settlement.codes import Product
from settlement.money import MEGA
from settlement.periods import HOUR_S, clock_label, format_utc

Hourly = Sequence[int | None]


def mw_row(label: str, values: Hourly, **options: Any) -> GridRow:
    return GridRow(key="", label=label, unit="MW", column=MW, values=values, **options)


def price_row(label: str, values: Hourly) -> GridRow:
    return GridRow(key="", label=label, unit="EUR/MW", column=PRICE, values=values)


def hour_grid(auction: Auction, rows: Iterable[GridRow], caption: str) -> Grid | None:
    rows = list(rows)
    return Grid(auction.day, rows, caption=caption, period_s=HOUR_S) if rows else None


def chosen_product(request: HttpRequest, auction: Auction) -> Product:
    products = auction.terms.products
    return next((p for p in products if p == request.GET.get("product")), products[0])


def by_area(
    auction: Auction, rows: Iterable[HourResult], product: Product
) -> dict[str, list[HourResult]]:
    """Return each area's rows for every hour of the day."""
    own = sorted((row for row in rows if row.product == product), key=lambda row: row.area)
    return {
        area: [known.get(h) or HourResult(area, product, h, None) for h in auction.hours]
        for area, group in groupby(own, lambda row: row.area)
        for known in [{row.start: row for row in group}]
    }


def _area_rows(auction: Auction, area: str, own: list[HourResult]) -> Iterator[GridRow]:
    def label(what: str) -> str:
        return f"{area}, {what}"

    has_result = any(row.bought_w is not None for row in own)
    yield mw_row(label(_("demand")), [row.demand_w for row in own], expected=not has_result)
    if any(row.offered_w is not None for row in own):
        curve = reverse("auctions:curve", args=[auction.pk])
        urls = [f"{curve}?product={r.product}&area={area}&hour={format_utc(r.start)}" for r in own]
        yield mw_row(label(_("offered")), [row.offered_w for row in own], urls=urls)
    if has_result:
        yield mw_row(label(_("bought")), [row.bought_w for row in own])
        yield price_row(label(_("price")), [row.price_cents for row in own])
    if any(lacking := [lacking_w(row) or None for row in own]):
        yield mw_row(
            label(_("shortage") if has_result else _("below demand")),
            lacking,
            is_alarming=has_result or bool(auction.terms.area),
        )


def lacking_w(row: HourResult) -> int:
    """Return the shortage, or before the clearing what the area's own offers leave uncovered."""
    if row.shortage_w is not None or row.offered_w is None:
        return row.shortage_w or 0
    return max(0, (row.demand_w or 0) - row.offered_w)


def _short_hours(rows: list[HourResult]) -> int:
    """Before the clearing, one zone's lack may yet be covered by another's offers."""
    short_w = Counter[int]()
    for row in rows:
        is_offer = row.shortage_w is None and row.offered_w is not None
        short_w[row.start] += (
            (row.demand_w or 0) - (row.offered_w or 0) if is_offer else lacking_w(row)
        )
    return len(+short_w)


def _chart(
    auction: Auction, description: str, series: list[ChartSeries], **scale: Any
) -> Chart | None:
    if all(value is None for own in series for value in own.values):
        return None
    labels = [span_label(hour, hour + HOUR_S) for hour in auction.hours]
    ticks = [clock_label(hour) for hour in auction.hours]
    return Chart(description=description, labels=labels, ticks=ticks, series=series, **scale)


def _tenths(own: list[HourResult], watts: Callable[[HourResult], int | None]) -> Hourly:
    return [None if (w := watts(row)) is None else w // (MEGA // 10) for row in own]


def _totals(areas: dict[str, list[HourResult]]) -> list[ChartSeries]:
    hours = [
        own[0]._replace(
            demand_w=sum(row.demand_w or 0 for row in own),
            offered_w=sum(row.offered_w or 0 for row in own),
        )
        for own in zip(*areas.values(), strict=True)
    ]
    return [
        ChartSeries(_("Offered"), _tenths(hours, lambda row: row.offered_w)),
        ChartSeries(_("Demand"), _tenths(hours, lambda row: row.demand_w)),
    ]


def product_figures(
    request: HttpRequest, auction: Auction, rows: list[HourResult], clearing: Clearing | None = None
) -> dict[str, Any]:
    """Return what `auctions/figures.html` shows: one product, with the flows of a `clearing`."""
    product = chosen_product(request, auction)
    areas = by_area(auction, rows, product)
    has_result = any(row.bought_w is not None for row in rows)
    prices = [ChartSeries(area, [r.price_cents for r in own]) for area, own in areas.items()]
    volumes = [
        ChartSeries(area, _tenths(own, lambda r: r.bought_w if has_result else r.demand_w))
        for area, own in areas.items()
    ]
    volume_title = _("%s: bought") if has_result else _("%s: demand")
    if not has_result and any(row.offered_w is not None for row in rows):
        volume_title, volumes = _("%s: offered against demand, in all zones"), _totals(areas)
    charts = [
        _chart(auction, _("%s: price") % product.label, prices, unit="EUR/MW"),
        _chart(
            auction, volume_title % product.label, volumes, unit="MW", decimals=1, from_zero=True
        ),
    ]
    grid_rows = (row for area, own in areas.items() for row in _area_rows(auction, area, own))
    return {
        "product": product,
        "products": [
            (own, _short_hours([row for row in rows if row.product == own]))
            for own in auction.terms.products
        ],
        "charts": list(filter(None, charts)),
        "hours_grid": hour_grid(auction, grid_rows, _("%s by hour") % product.label),
        "flows_grid": clearing and _flows(auction, clearing, product),
    }


def _flows(auction: Auction, clearing: Clearing, product: Product) -> Grid | None:
    flows = {(a, b, hour): w for a, b, own, hour, w in clearing.exchanges if own == product}
    rows = (
        mw_row(
            _("In %(from)s for %(to)s") % {"from": a, "to": b},
            [flows.get((a, b, h)) for h in auction.hours],
        )
        for a, b in sorted({key[:2] for key in flows})
    )
    return hour_grid(auction, rows, _("%s bought for other zones") % product.label)
