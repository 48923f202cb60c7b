import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.activation.deliveries.pages import record_with_table
from portal.activation.mari.commands import FAILURES, RESULTS
from portal.activation.models.mari import MariFailure, MariResult
from portal.core.access import STAFF, STAFF_AND_BSPS, Actor, Right, page_for
from portal.core.commands.declaring import Button
from portal.core.formatting import moment_label
from portal.core.pages import list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    CodeColumn,
    FigureColumn,
    MegawattColumn,
    MomentColumn,
)
from portal.obligations.listing import MarketTable, NamedTable, SpanFilter, WhenColumn
from portal.obligations.words import when_label
from settlement.codes import ActivationKind


class ResultFilter(SpanFilter):
    party = party_id = None  # type: ignore[assignment]


class ResultTable(NamedTable):
    id = tables.Column(verbose_name=_("Result"), linkify=True)
    start = WhenColumn()
    order_count = FigureColumn(verbose_name=_("Orders"))
    file_name = tables.Column(verbose_name=_("File"), attrs=MINOR)
    imported_at = MomentColumn(verbose_name=_("Imported"), attrs=MINOR)


@page_for(STAFF)
def result_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    buttons = RESULTS.buttons(actor)
    if Right.FINANCE in actor.rights:
        url = reverse("core:new_import", args=["market-data"])
        buttons.insert(0, Button(_("Import prices and demand"), url))
    return list_page(
        request,
        actor,
        ResultTable,
        MariResult.objects.visible_to(actor),
        filters=ResultFilter,
        title=_("MARI results"),
        lead=_(
            "MARI selects and prices the bids (ACT-4). Its selected bids become orders here, "
            "and its prices and satisfied demand are imported as mari.csv."
        ),
        empty=_("None is imported."),
        buttons=buttons,
    )


class SelectedTable(MarketTable):
    id = tables.Column(verbose_name=_("Order"), linkify=True)
    party = party_column(attrs=MINOR)
    kind = CodeColumn(ActivationKind, verbose_name=_("Kind"), attrs=MINOR)
    watts = MegawattColumn(verbose_name=_("MW"), attrs=MINOR_FIGURE)


@page_for(STAFF)
def result_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    result = get_object_or_404(MariResult.objects.visible_to(actor), pk=pk)
    return record_with_table(
        request,
        actor,
        result,
        RESULTS,
        SelectedTable(result.orders.select_related("party").order_by("pk")),
        list_title=_("MARI results"),
        table_title=_("Orders"),
        lead=when_label(result.start, result.end),
        facts=[
            (_("File"), result.file_name),
            (_("Imported"), f"{moment_label(result.imported_at)}, {result.imported_by}"),
            (_("Rows that were ordered before"), result.repeated_count or ""),
        ],
    )


class FailureTable(NamedTable):
    is_prose = True
    id = tables.Column(verbose_name=_("Failure"), linkify=True)
    start = MomentColumn(verbose_name=_("From"))
    end = MomentColumn(verbose_name=_("Until"), default=_("Further notice"))
    text = tables.Column(verbose_name=_("What applies"), orderable=False)


@page_for(STAFF_AND_BSPS)
def failure_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        FailureTable,
        MariFailure.objects.visible_to(actor),
        title=_("MARI failures"),
        lead=_("While the platform is out of service, a simplified procedure applies (ACT-3)."),
        empty=_("None is announced."),
        buttons=FAILURES.buttons(actor),
    )


@page_for(STAFF_AND_BSPS)
def failure_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    failure = get_object_or_404(MariFailure.objects.visible_to(actor), pk=pk)
    until = moment_label(failure.end) if failure.end else _("Further notice")
    return record_page(
        request,
        actor,
        failure,
        FAILURES,
        list_title=_("MARI failures"),
        facts=[
            (_("From"), moment_label(failure.start)),
            (_("Until"), _("Called off") if failure.end == failure.start else until),
            (_("What applies"), failure.text),
            (_("Announced"), moment_label(failure.announced_at)),
        ],
    )
