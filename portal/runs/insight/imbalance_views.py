"""A BRP's imbalance and its cost: by zone, over time, and the costliest periods first."""

from typing import Any

import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import dateformat
from django.utils.translation import gettext_lazy as _

from portal.core.access import STAFF_AND_BRPS, Actor, page_for
from portal.core.charts import Chart, ChartSeries
from portal.core.formatting import day_label, span_label
from portal.core.tables import (
    MINOR_FIGURE,
    DateColumn,
    FigureColumn,
    MoneyColumn,
    Table,
    table_page,
)
from portal.runs.insight.forms import ImbalanceQuery
from portal.runs.insight.imbalances import Imbalances, Total, imbalances_of
from portal.runs.insight.pages import address, answer, mega
from settlement.money import MEGA_DECIMALS
from settlement.periods import clock_label, day_periods, days_between, format_local

_TEMPLATE = "runs/insight/imbalance.html"


class _InCurrency(Table):
    def __init__(self, rows: list[dict[str, Any]], currency: str) -> None:
        super().__init__(rows)
        for column in self.columns.iterall():
            column.column.verbose_name = str(column.verbose_name).replace("¤", currency)


class PeriodTable(_InCurrency):
    start = tables.Column(verbose_name=_("Period"), linkify=lambda record: _period_url(record))
    zone = tables.Column(verbose_name=_("Zone"))
    mwh = FigureColumn(verbose_name=_("Imbalance (MWh)"), attrs=MINOR_FIGURE)
    imbalance_price_cents = MoneyColumn(verbose_name=_("Price (¤/MWh)"), attrs=MINOR_FIGURE)
    day_ahead_price_cents = MoneyColumn(verbose_name=_("Day-ahead (¤/MWh)"), attrs=MINOR_FIGURE)
    amount_cents = MoneyColumn(verbose_name=_("Amount (¤)"), attrs=MINOR_FIGURE)
    cost_cents = MoneyColumn(verbose_name=_("Cost (¤)"))

    def render_start(self, value: int, record: Any) -> str:
        day = dateformat.format(record["day"], "D j M")
        return f"{day} {span_label(value, value + record['period_s'])}"

    def value_start(self, value: int) -> str:
        return format_local(value)


class DayTable(_InCurrency):
    day = DateColumn(verbose_name=_("Delivery day"), linkify=lambda record: record["url"])
    zone = tables.Column(verbose_name=_("Zone"))
    surplus_mwh = FigureColumn(verbose_name=_("Surplus (MWh)"), attrs=MINOR_FIGURE)
    deficit_mwh = FigureColumn(verbose_name=_("Deficit (MWh)"), attrs=MINOR_FIGURE)
    amount_cents = MoneyColumn(verbose_name=_("Amount (¤)"), attrs=MINOR_FIGURE)
    cost_cents = MoneyColumn(verbose_name=_("Cost (¤)"))


def _period_url(row: dict[str, Any]) -> str:
    return reverse("runs:period", args=[row["statement_id"], row["start"]])


def _figures(total: Total) -> dict[str, Any]:
    return {
        "surplus_mwh": mega(total.surplus_wh),
        "deficit_mwh": mega(total.deficit_wh),
        "amount_cents": total.amount_cents,
        "cost_cents": total.cost_cents,
    }


def _day_url(found: Imbalances, day: object, zone: str) -> str:
    return address(
        "runs:imbalance", party_id=found.party.pk, first_day=day, last_day=day, zone=zone
    )


def _table(found: Imbalances, by_day: bool) -> Table:
    if by_day:
        rows = [
            {"day": day, "zone": zone, "url": _day_url(found, day, zone)} | _figures(total)
            for (day, zone), total in found.by_day
        ]
        return DayTable(rows, found.currency)
    rows = [p._asdict() | p.cost._asdict() | {"mwh": mega(p.cost.wh)} for p in found.periods]
    return PeriodTable(rows, found.currency)


def _charts(found: Imbalances, chosen_zone: str) -> list[Chart]:
    """By day, or for a single day by period."""
    if not found.periods:
        return []
    points: list[Any]
    totals: dict[Any, Total]
    axis: dict[str, Any]
    if found.first_day == found.last_day:
        statement_id, day, period_s, _cost = found.periods[0]
        totals = found.totals(lambda period: (period.cost.start, period.cost.zone))
        points = list(day_periods(day, period_s))
        axis = {
            "labels": [span_label(start, start + period_s) for start in points],
            "ticks": [clock_label(start) for start in points],
            "urls": [reverse("runs:period", args=[statement_id, start]) for start in points],
        }
    else:
        totals, points = dict(found.by_day), days_between(found.first_day, found.last_day)
        axis = {
            "labels": [day_label(day) for day in points],
            "ticks": [dateformat.format(day, "j M") for day in points],
            "urls": [_day_url(found, day, chosen_zone) for day in points],
        }
    zones = sorted({zone for _point, zone in totals})

    def chart(description: Any, figure: str, **unit: Any) -> Chart:
        series = [
            ChartSeries(
                zone,
                [getattr(totals.get((point, zone)), figure, None) for point in points],
                # Bars would hide each other.
                "bars" if len(zones) == 1 else "steps",
            )
            for zone in zones
        ]
        return Chart(description=description, series=series, from_zero=True, **axis | unit)

    return [
        chart(_("Cost against day-ahead"), "cost_cents", unit=found.currency),
        chart(_("Net imbalance"), "net_wh", unit="MWh", decimals=MEGA_DECIMALS),
    ]


@page_for(STAFF_AND_BRPS)
def imbalance(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = ImbalanceQuery(request.GET if request.GET or not actor.is_staff else None, actor)
    form.offer_parties(_("Choose a BRP"), is_brp=True)
    if not (found := answer(form, lambda: imbalances_of(actor=actor, **form.cleaned_data))):
        return render(request, _TEMPLATE, {"filters": form})
    form.data = {**request.GET.dict(), "first_day": found.first_day, "last_day": found.last_day}
    by_day = request.GET.get("by") == "day"
    whole = found.totals(lambda period: "").get("", Total())
    return table_page(
        request,
        _TEMPLATE,
        _table(found, by_day),
        name=f"imbalance-{found.first_day}-{found.last_day}",
        filters=form,
        found=found,
        by_day=by_day,
        zones=[{"zone": zone} | _figures(total) for zone, total in found.by_zone],
        whole=_figures(whole),
        charts=_charts(found, form.cleaned_data["zone"]),
    )
