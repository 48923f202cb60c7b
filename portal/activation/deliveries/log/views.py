from typing import Any

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.activation.deliveries.log import keeping, letter
from portal.activation.deliveries.log.commands import LOG, LOG_REPORTS
from portal.activation.deliveries.pages import record_with_table
from portal.activation.models.deliveries import LogReport
from portal.core.access import STAFF, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.commands.forms import code_choices
from portal.core.downloads import download
from portal.core.pages import CommandsColumn, list_page, party_column
from portal.core.tables import (
    FIGURE,
    MINOR,
    MINOR_FIGURE,
    CodeColumn,
    MegawattColumn,
    MomentColumn,
    Table,
)
from portal.obligations.listing import MarketTable, NamedTable, SpanFilter
from settlement.codes import Product, Purpose
from settlement.periods import to_utc


class LogFilter(SpanFilter):
    purpose = django_filters.ChoiceFilter(label=_("Class"), choices=code_choices(Purpose))
    justified = django_filters.ChoiceFilter(
        label=_("Justified"), choices=[("yes", _("Yes")), ("no", _("No"))], method="_justified"
    )

    def _justified(self, orders: Any, name: str, answer: str) -> Any:
        return orders.filter(justification__isnull=answer == "no")


class LogTable(MarketTable):
    is_prose = True
    party = party_column(attrs=MINOR)
    watts = MegawattColumn(verbose_name=_("MW"), attrs=MINOR_FIGURE)
    purpose = CodeColumn(Purpose, verbose_name=_("Class"))
    reason = tables.Column(verbose_name=_("Background"), orderable=False)
    justification = tables.Column(
        verbose_name=_("Justification"),
        accessor="justification__text",
        default=_("Not written yet"),
        orderable=False,
    )
    actions = CommandsColumn(LOG)


@page_for(STAFF)
def log_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        LogTable,
        keeping.logged_orders(actor).select_related("party", "justification"),
        filters=LogFilter,
        title=_("mFRR-D log"),
        lead=_("Each order of mFRR-D, with its background and why it has its class (ACT-8)."),
        empty=_("No mFRR-D has been ordered."),
    )


class LogReportTable(NamedTable):
    id = tables.Column(verbose_name=_("Report"), linkify=True, order_by=("first_day", "number"))
    entries = tables.Column(verbose_name=_("Activations"), orderable=False, attrs=FIGURE)
    issued_at = MomentColumn(verbose_name=_("Issued"), attrs=MINOR)
    issued_by = tables.Column(verbose_name=_("By"), attrs=MINOR)

    def render_entries(self, value: list[Any]) -> int:
        return len(value)


@page_for(STAFF)
def report_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        LogReportTable,
        LogReport.objects.visible_to(actor),
        title=_("Quarterly reports"),
        lead=_("The mFRR-D log of each quarter, as issued for the regulator (ACT-8)."),
        empty=_("None is issued. Issue the first when a quarter has ended."),
        buttons=LOG_REPORTS.buttons(actor),
    )


def rows_of(report: LogReport) -> list[dict[str, Any]]:
    return [
        entry._asdict() | {"start": to_utc(entry.start), "end": to_utc(entry.end)}
        for entry in letter.entries_of(report)
    ]


class EntryTable(Table):
    is_prose = True
    activation = tables.Column(verbose_name=_("Activation"))
    start = MomentColumn(verbose_name=_("Start"))
    end = MomentColumn(verbose_name=_("End"), attrs=MINOR)
    bsp = tables.Column(verbose_name=_("BSP"))
    zone = tables.Column(verbose_name=_("Zone"), attrs=MINOR)
    product = CodeColumn(Product, verbose_name=_("Product"), attrs=MINOR)
    w = MegawattColumn(verbose_name=_("MW"), attrs=MINOR_FIGURE)
    wh = MegawattColumn(verbose_name=_("MWh"), attrs=MINOR_FIGURE)
    purpose = CodeColumn(Purpose, verbose_name=_("Class"))
    background = tables.Column(verbose_name=_("Background"), orderable=False)
    justification = tables.Column(verbose_name=_("Justification"), orderable=False)


@page_for(STAFF)
def report_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    report = get_object_or_404(LogReport.objects.visible_to(actor), pk=pk)
    is_changed = letter.entries_of(report) != keeping.log_entries(actor, report.first_day)
    return record_with_table(
        request,
        actor,
        report,
        LOG_REPORTS,
        EntryTable(rows_of(report)),
        list_title=_("Quarterly reports"),
        table_title=_("Activations"),
        empty=_("No mFRR-D was activated in the quarter."),
        warning=_("The log has changed since this report was issued.") if is_changed else "",
        buttons=[Button(_("PDF"), reverse("activation:mfrr_d_report_pdf", args=[pk]), "primary")],
        facts=letter.totals_of(report),
    )


@page_for(STAFF)
def report_pdf(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    report = get_object_or_404(LogReport.objects.visible_to(actor), pk=pk)
    return download(*letter.report_letter(report))
