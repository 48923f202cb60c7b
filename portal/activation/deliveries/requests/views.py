from dataclasses import replace
from typing import Any

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.activation.deliveries.outcomes import outcomes_between
from portal.activation.deliveries.pages import record_with_table
from portal.activation.deliveries.requests.commands import REQUESTS
from portal.activation.models.deliveries import FigureRequest
from portal.core.access import BSPS, STAFF_AND_BSPS, Actor, page_for
from portal.core.formatting import date_label, megawatts, moment_label
from portal.core.pages import list_page, party_column
from portal.core.tables import MINOR, DateColumn, MegawattColumn, MomentColumn, StateColumn, Table
from portal.obligations.listing import NamedTable, SpanFilter, WhenColumn
from portal.obligations.words import when_label
from settlement import activated
from settlement.periods import DAY_S, to_instant, to_utc


class FigureRequestFilter(SpanFilter):
    state = django_filters.ChoiceFilter(label=_("State"), choices=FigureRequest.State.choices)


class FigureRequestTable(NamedTable):
    party = party_column(attrs=MINOR)
    start = WhenColumn()
    due_day = DateColumn(verbose_name=_("Answer by"), attrs=MINOR)
    state = StateColumn(FigureRequest.State.choices, verbose_name=_("State"))


@page_for(STAFF_AND_BSPS)
def request_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        FigureRequestTable,
        FigureRequest.objects.visible_to(actor).select_related("party").defer("figures"),
        filters=FigureRequestFilter,
        title=_("Requests for figures"),
        lead=_("The TSO may ask a BSP what it delivered per connection point (ACT-9)."),
        empty=_("The TSO has asked for nothing."),
        buttons=REQUESTS.buttons(actor),
    )


def figures_of(asked: FigureRequest) -> list[dict[str, Any]]:
    return [
        {"metering_point": code, "unit": unit, "start": to_utc(start), "end": to_utc(end), "wh": wh}
        for code, unit, start, end, wh in asked.figures
    ]


class PointTable(Table):
    metering_point = tables.Column(verbose_name=_("Metering point"))
    unit = tables.Column(verbose_name=_("Unit"), attrs=MINOR)
    start = MomentColumn(verbose_name=_("Start"))
    end = MomentColumn(verbose_name=_("End"), attrs=MINOR)
    wh = MegawattColumn(verbose_name=_("MWh"))


def _reported_wh(actor: Actor, asked: FigureRequest) -> int:
    """Return the net energy that the BSP's activations delivered in that time, as it counts."""
    start, end = to_instant(asked.start), to_instant(asked.end)
    as_bsp = replace(actor, party_id=asked.party_id, roles=BSPS)
    return sum(
        outcome.activation.product.direction.sign * wh
        for outcome in outcomes_between(as_bsp, start - DAY_S, end + DAY_S)
        for delivery in outcome.deliveries
        for quarter, wh in activated.delivered_wh(delivery)
        if start <= quarter < end
    )


@page_for(STAFF_AND_BSPS)
def request_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    asked = get_object_or_404(FigureRequest.objects.visible_to(actor), pk=pk)
    figures = figures_of(asked)
    sum_wh = sum(figure["wh"] for figure in figures)
    return record_with_table(
        request,
        actor,
        asked,
        REQUESTS,
        PointTable(figures),
        list_title=_("Requests for figures"),
        table_title=_("Figures"),
        empty=_("The BSP has sent none."),
        lead=when_label(asked.start, asked.end),
        facts=[
            (_("BSP"), asked.party),
            (_("What it is about"), asked.text),
            (_("Answer by"), date_label(asked.due_day)),
            (_("Answered"), asked.answered_at and moment_label(asked.answered_at)),
            (_("Net of the connection points"), f"{megawatts(sum_wh)} MWh" if figures else ""),
            (_("Net of the delivery reports"), f"{megawatts(_reported_wh(actor, asked))} MWh"),
        ],
    )
