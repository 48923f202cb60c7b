"""A zone's prices on one day: a chart, and a grid that staff can edit."""

from datetime import date, timedelta
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import EVERYONE, Actor, page_for
from portal.core.charts import Chart, ChartSeries
from portal.core.grids import Grid, GridRow, grid_page
from portal.markets.calendar import Calendar
from portal.markets.days import is_settled, version_of
from portal.markets.forms import DayChoice
from portal.markets.models import PriceSeries, Tso
from portal.markets.prices import PriceKey, StoredPrices, current_prices, edit_prices
from portal.markets.queries import energy_price_keys, quarter_values
from settlement.periods import HOUR_S, QUARTER_S, clock_label, day_periods
from settlement.rulebook import Rulebook

_CHARTED = ("price", "imbalance_price", "up_price", "down_price", "scheduled_price")


@page_for(EVERYONE)
def find_prices(request: HttpRequest, actor: Actor) -> HttpResponse:
    """Go to the day and zone asked for, or else to the latest day with prices."""
    form, zones = DayChoice(request.GET), Tso.objects.get(pk=actor.tso_id).zones
    days = PriceSeries.objects.visible_to(actor).order_by("-day").values_list("day", flat=True)
    day = (form.is_valid() and form.cleaned_data["day"]) or days.first() or clock.today()
    zone = request.GET.get("zone")
    return redirect("markets:zone_prices", day=day, zone=zone if zone in zones else zones[0])


@page_for(EVERYONE)
def zone_prices(request: HttpRequest, actor: Actor, day: date, zone: str) -> HttpResponse:
    calendar = Calendar(actor.tso_id)
    rulebook = calendar.rulebook(day)
    if rulebook is None or zone not in rulebook.zones:
        raise Http404
    version = version_of(actor.tso_id, day)
    stored = current_prices(calendar, [day], zone__in=[zone, ""])
    keys = {f"{key.file}-{key.column}": key for key in energy_price_keys(rulebook, zone)}
    keys |= {key.file: key for key, _day in stored if not key.zone}
    grid = _grid(
        stored, keys, day, rulebook, rulebook.period_s, _("Energy prices"), editable=actor.is_staff
    )
    capacity = {"-".join(key): key for key in sorted(key for key, _day in stored) if key.product}

    def save(edited: dict[str, list[Any]], seen_version: int) -> int:
        values = {keys[name]: cells for name, cells in edited.items()}
        return edit_prices(
            actor=actor, day=day, values=values, seen_version=seen_version, now=clock.now()
        )

    return grid_page(
        request,
        "markets/prices.html",
        grid,
        version=version,
        save=save,
        is_settled=is_settled(actor.tso_id, day),
        day=day,
        zone=zone,
        rulebook=rulebook,
        neighbours=[
            other if calendar.rulebook(other) else None
            for other in (day - timedelta(days=1), day + timedelta(days=1))
        ],
        chart=_chart(stored, day, zone, rulebook),
        capacity_grid=capacity
        and _grid(stored, capacity, day, rulebook, HOUR_S, _("Capacity prices")),
        sources=sorted({series.source for series in stored.values()}) if actor.is_staff else [],
    )


def _grid(
    stored: StoredPrices,
    keys: dict[str, PriceKey],
    day: date,
    rulebook: Rulebook,
    period_s: int,
    caption: str,
    *,
    editable: bool = False,
) -> Grid:
    values = {name: quarter_values(stored, key, day) for name, key in keys.items()}
    step = period_s // QUARTER_S
    if any(len({*v[n : n + step]}) > 1 for v in values.values() for n in range(0, len(v), step)):
        period_s, step = QUARTER_S, 1  # Hours would hide what was imported.
    rows = [
        GridRow(
            key=name,
            label=key.label,
            unit=key.unit(rulebook),
            column=key.spec,
            values=values[name][::step],
            expected=key.file == "day_ahead",
        )
        for name, key in keys.items()
    ]
    return Grid(
        day, rows, caption=caption, period_s=period_s, currency=rulebook.currency, editable=editable
    )


def _chart(stored: StoredPrices, day: date, zone: str, rulebook: Rulebook) -> Chart | None:
    keys = {key.column: key for key in energy_price_keys(rulebook, zone) if (key, day) in stored}
    series = [
        ChartSeries(keys[column].label, quarter_values(stored, keys[column], day))
        for column in _CHARTED
        if column in keys
    ]
    if not series:
        return None
    return Chart(
        description=_("Prices in %(zone)s by quarter") % {"zone": zone},
        labels=[clock_label(start) for start in day_periods(day)],
        series=series[:2] if "imbalance_price" in keys else series,
        unit=rulebook.unit("/MWh"),
    )
