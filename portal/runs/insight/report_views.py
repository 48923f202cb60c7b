"""The settled days, and a BSP's report of each (RUN-4)."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.downloads import download
from portal.core.formatting import grouped
from portal.core.pages import list_page
from portal.core.tables import MINOR_FIGURE, MINOR_NOWRAP, DayColumn, DayFilter, FigureColumn, Table
from portal.runs.insight.forms import ReportQuery
from portal.runs.insight.pages import answer
from portal.runs.insight.reading import latest_runs
from portal.runs.insight.reports import Report, clock_name, in_words, report_of
from settlement.insight.daily_report import Section, Value
from settlement.periods import MARKET_TIME, clock_label, to_instant

_WORDS = ("start", "end", "zone", "product", "subject", "charge", "activation", "kind", "purpose")
_MINOR = (
    "subject",
    "activation",
    "kind",
    "purpose",
    "bid",
    "market_price",
    "price",
    "price_per_mw",
)


class ReportTable(Table):
    day = DayColumn(
        verbose_name=_("Delivery day"),
        linkify=lambda value: reverse("runs:daily_report", args=[value]),
    )
    kind = tables.Column(verbose_name=_("Settlement"))
    number = FigureColumn(verbose_name=_("Run"), attrs=MINOR_FIGURE)
    rulebook = tables.Column(verbose_name=_("Rulebook"), attrs=MINOR_NOWRAP)


class ReportFilters(django_filters.FilterSet):
    first_day = DayFilter("day", "gte", label=_("From"))
    last_day = DayFilter("day", "lte", label=_("To"))


@page_for(STAFF_AND_BSPS)
def report_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        ReportTable,
        latest_runs(actor.tso_id),
        title=_("Daily reports"),
        filters=ReportFilters,
        lead=_("A BSP's awards, buybacks, repayments, activations and FCR, for each settled day."),
        empty=_("There are none yet. A report appears when a day has been settled."),
    )


def _text(value: Value, day: date) -> str:
    if isinstance(value, datetime):
        if value.tzinfo is MARKET_TIME:
            return clock_label(to_instant(value))
        # In summer the day begins at 23:00 by a clock that ignores summer time.
        return f"{value:%H:%M}" if value.date() == day else f"{value.day} {value:%b %H:%M}"
    return grouped(f"{value:f}") if isinstance(value, Decimal) else str(in_words(value) or "–")


def _shown(report: Report, section: Section) -> dict[str, Any]:
    styles = [
        ("text-nowrap" if column in _WORDS else "figure-cell") + " minor-cell" * (column in _MINOR)
        for column in section.columns
    ]
    statement = report.statement if "amount" in section.columns else None
    rows = []
    for row in section.rows:
        start, url = row["start"], ""
        if statement and isinstance(start, datetime):
            url = reverse("runs:period", args=[statement.pk, to_instant(start)])
        texts = [_text(value, report.run.day) for value in row.values()]
        rows.append((url, list(zip(texts, styles, strict=True))))
    return {
        "section": section,
        "clock": clock_name(section),
        "headings": list(zip(map(report.heading, section.columns), styles, strict=True)),
        "rows": rows,
    }


@page_for(STAFF_AND_BSPS)
def report(request: HttpRequest, actor: Actor, day: date) -> HttpResponse:
    form = ReportQuery(request.GET, actor)
    form.offer_parties(_("Choose a BSP"), is_bsp=True)
    found = answer(form, lambda: report_of(actor=actor, day=day, **form.cleaned_data))
    if found and request.GET.get("download") == "xlsx":
        return download(*found.workbook())
    context: dict[str, Any] = {"day": day, "filters": form, "report": found}
    if found:
        context["tables"] = [_shown(found, section) for section in found.sections if section.rows]
        context["is_replaced"] = not latest_runs(actor.tso_id).filter(pk=found.run.pk).exists()
    elif not request.GET:
        form.errors.clear()
    return render(request, "runs/insight/report.html", context)
