from itertools import pairwise
from typing import Any

import django_tables2 as tables
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import STAFF_AND_BRPS, STAFF_AND_DATA_PROVIDERS, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.downloads import template_download
from portal.core.formatting import day_label
from portal.core.grids import Grid, GridRow
from portal.core.imports.plans import importers
from portal.core.pages import filled, list_page
from portal.core.series import as_optional
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    CodeColumn,
    DayColumn,
    FigureColumn,
    StateColumn,
    Table,
)
from portal.positions import queries
from portal.positions.deliveries.kinds import KINDS, MWH
from portal.positions.models import SERIES_STATES, TRADED
from portal.positions.showing import estimate_line, mark_estimates, quarter_chart
from settlement.codes import EnergyKind

_VERSIONS_IN_THE_GRID = 10
_VERSIONS_IN_THE_CHART = 2


class DeliveredTable(Table):
    is_prose = True
    day = DayColumn(verbose_name=_("Day"), linkify=True)
    name = tables.Column(verbose_name=_("Retailer or exchange"))
    area = tables.Column(verbose_name=_("Grid area"), accessor="supply__area__code")
    zone = tables.Column(verbose_name=_("Zone"), attrs=MINOR)
    party = tables.Column(verbose_name=_("BRP"), default=_("No BRP"))
    kind = CodeColumn(EnergyKind, verbose_name=_("Kind"))
    total_mwh = FigureColumn(verbose_name=_("Total (MWh)"), orderable=False, attrs=MINOR_FIGURE)
    version = FigureColumn(verbose_name=_("Version"), attrs=MINOR_FIGURE)
    state = StateColumn(SERIES_STATES, verbose_name=_("State"), orderable=False)

    def render_name(self, record: Any, value: str) -> str:
        return f"{value}, {record.account.get_market_display()}" if record.account else value


@page_for(STAFF_AND_BRPS)
def delivered_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        DeliveredTable,
        queries.delivered(actor),
        filters=queries.DeliveredFilter,
        title=_("Delivered series"),
        lead=_("Meter data, exchange trades and grid-area imbalances, each with its versions."),
        empty=_("Nothing has been delivered yet. Meter data shows here for a BRP's retailers."),
        buttons=[
            Button(importers[slug].label, reverse("core:new_import", args=[slug]))
            for slug in KINDS
            if importers[slug].allows(actor)
        ],
    )


@page_for(STAFF_AND_BRPS)
def series_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    """Any version's address shows them all, so that a link outlives a correction."""
    versions = list(queries.versions_of(actor, get_object_or_404(queries.versions(actor), pk=pk)))
    latest, shown = versions[0], versions[:_VERSIONS_IN_THE_GRID]
    rows = [
        GridRow(
            key=str(one.pk),
            label=_("Version %d") % one.version,
            unit="MWh",
            column=MWH,
            values=as_optional(one.values),
            expected=one.kind not in TRADED,
        )
        for one in shown
    ]
    grid = Grid(latest.day, rows, caption=str(_("Each version, the latest first")))
    for row, one in zip(rows, shown, strict=True):
        mark_estimates(row, [one])
    changed = [
        int(((one.values != earlier.values) | (one.is_estimated != earlier.is_estimated)).sum())
        for one, earlier in pairwise(versions)
    ]
    facts = [
        (_("Day"), day_label(latest.day)),
        (_("BRP"), latest.party or _("None is responsible on this day, so it is not settled.")),
        (_("Zone"), latest.zone),
        (_("Grid area"), latest.supply and latest.supply.area),
    ]
    context = {
        "series": latest,
        "state": dict(SERIES_STATES)[latest.state],
        "facts": filled(facts),
        "versions": list(zip(versions, [*changed, None], strict=True)),
        "estimates": [estimate_line(latest, latest.holder)] if latest.estimated_quarters else [],
        "grid": grid,
        "chart": quarter_chart(
            latest.day, [(row.label, row.values) for row in rows[:_VERSIONS_IN_THE_CHART]]
        ),
    }
    return render(request, "positions/series.html", context)


@page_for(STAFF_AND_DATA_PROVIDERS)
def delivery_template(request: HttpRequest, actor: Actor, kind: str) -> HttpResponse:
    if kind not in KINDS:
        raise Http404
    table = KINDS[kind].table
    return template_download(table.name, [column.name for column in table.columns])
