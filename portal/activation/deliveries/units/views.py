from typing import Any

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.activation.deliveries.pages import record_with_table
from portal.activation.deliveries.units.commands import UNIT_REPORTS
from portal.activation.models.deliveries import UnitReport
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.commands.forms import code_choices
from portal.core.formatting import moment_label, span_label
from portal.core.pages import list_page, party_column
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    CodeColumn,
    DayColumn,
    DayFilter,
    MegawattColumn,
    OwnedFilter,
    Table,
)
from settlement.codes import Product
from settlement.periods import QUARTER_S, day_periods


class UnitReportFilter(OwnedFilter):
    day = DayFilter(label=_("Delivery day"))
    product = django_filters.ChoiceFilter(label=_("Product"), choices=code_choices(Product))
    object = django_filters.CharFilter("group__name", "icontains", label=_("Object"))


class UnitReportTable(Table):
    day = DayColumn(verbose_name=_("Delivery day"), linkify=True)
    party = party_column(attrs=MINOR)
    product = CodeColumn(Product, verbose_name=_("Product"), attrs=MINOR)
    group = tables.Column(verbose_name=_("Object"), accessor="group__name")
    resource = tables.Column(verbose_name=_("Unit"), accessor="resource__name", default=_("All"))
    available_w = tables.Column(verbose_name=_("Quarters"), orderable=False, attrs=MINOR_FIGURE)

    def render_available_w(self, value: list[int | None]) -> str:
        given = sum(watts is not None for watts in value)
        return _("%(given)d of %(all)d") % {"given": given, "all": len(value)}


@page_for(STAFF_AND_BSPS)
def report_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    reports = UnitReport.objects.visible_to(actor).filter(is_current=True)
    return list_page(
        request,
        actor,
        UnitReportTable,
        reports.select_related("party", "group", "resource"),
        filters=UnitReportFilter,
        title=_("Unit figures"),
        lead=_(
            "Available and activated MW per object and unit, as reported afterwards (ACT-9). "
            "The TSO follows up on them. By themselves they change no amount."
        ),
        empty=_("None is reported."),
        buttons=UNIT_REPORTS.buttons(actor),
    )


def quarters_of(report: UnitReport) -> list[dict[str, Any]]:
    figures = zip(day_periods(report.day), report.available_w, report.activated_w, strict=True)
    return [
        {"start": start, "available_w": available_w, "activated_w": activated_w}
        for start, available_w, activated_w in figures
        if available_w is not None
    ]


class QuarterTable(Table):
    start = tables.Column(verbose_name=_("Quarter"))
    available_w = MegawattColumn(verbose_name=_("Available, MW"))
    activated_w = MegawattColumn(verbose_name=_("Activated, MW"), default="", orderable=False)

    def render_start(self, value: int) -> str:
        return span_label(value, value + QUARTER_S)


@page_for(STAFF_AND_BSPS)
def report_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    report = get_object_or_404(UnitReport.objects.visible_to(actor), pk=pk)
    return record_with_table(
        request,
        actor,
        report,
        UNIT_REPORTS,
        QuarterTable(quarters_of(report)),
        list_title=_("Unit figures"),
        table_title=_("Quarters"),
        warning="" if report.is_current else _("A later version has replaced this one."),
        facts=[
            (_("BSP"), report.party),
            (_("Object"), report.group.name),
            (_("Unit"), report.resource or _("The whole object")),
            (_("Version"), report.version),
            (_("Reported"), moment_label(report.reported_at)),
        ],
    )
