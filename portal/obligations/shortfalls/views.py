import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.formatting import megawatts, moment_label
from portal.core.pages import list_page, party_column, record_page
from portal.core.tables import MINOR, MINOR_FIGURE, IdFilter, StateColumn
from portal.obligations.forms import CAUSES
from portal.obligations.listing import (
    HourTable,
    MarketFilter,
    MarketTable,
    NamedTable,
    SpanFilter,
    WhenColumn,
)
from portal.obligations.models import Shortfall
from portal.obligations.shortfalls.commands import OUTAGES, SHORTFALLS
from portal.obligations.shortfalls.outages import Impact
from portal.obligations.ways.asking import ways_url
from portal.obligations.words import portion_label, range_label, when_label
from portal.resources.models import Outage
from settlement.periods import delivery_day

_STATES = {"active": _("Reported"), "withdrawn": _("Withdrawn")}


def _state_column() -> StateColumn:
    return StateColumn(_STATES.items(), verbose_name=_("State"), order_by="withdrawn_at")


class ShortfallTable(MarketTable):
    party = party_column(attrs=MINOR)
    hour_rows = tables.Column(verbose_name=_("Missing MW"), orderable=False, attrs=MINOR_FIGURE)
    state = _state_column()

    def render_hour_rows(self, record: Shortfall) -> str:
        return range_label(record.hourly_w.values())


@page_for(STAFF_AND_BSPS)
def shortfall_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        ShortfallTable,
        Shortfall.objects.visible_to(actor).select_related("party"),
        filters=MarketFilter,
        title=_("Shortfalls"),
        lead=_(
            "MW that are owed and reported as not available. Where the TSO has measured less, "
            "that counts, with the reported cause. Measurements are under Reserves."
        ),
        empty=_("None is reported."),
        buttons=SHORTFALLS.buttons(actor),
    )


@page_for(STAFF_AND_BSPS)
def shortfall_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    report = get_object_or_404(Shortfall.objects.visible_to(actor), pk=pk)
    after = report.notified_after if report.cause == "notified" else None
    notice = _("Only quarters after %(time)s count as notified (OBL-8)")
    cells = {hour: tuple(map(megawatts, figures)) for hour, *figures in report.hour_rows}
    return record_page(
        request,
        actor,
        report,
        SHORTFALLS,
        template="obligations/record.html",
        list_title=_("Shortfalls"),
        state=(report.state, _STATES[report.state]),
        lead=f"{report.product_label}, {when_label(report.start, report.end)}",
        facts=[
            (_("BSP"), report.party),
            (_("Zone"), report.zone),
            (_("Cause"), dict(CAUSES)[report.cause]),
            (_("Reported"), moment_label(report.reported_at)),
            (
                _("Notice"),
                notice % {"time": moment_label(after)} if after and after >= report.start else "",
            ),
            (_("Note"), report.note),
        ],
        hours=HourTable.of([_("Missing, MW"), _("Available, MW")], cells),
    )


class OutageFilter(SpanFilter):
    resource_id = IdFilter()
    resource = django_filters.CharFilter("resource__name", "icontains", label=_("Resource"))


class OutageTable(NamedTable):
    id = tables.Column(verbose_name=_("Outage"), linkify=True)
    start = WhenColumn()
    party = party_column(attrs=MINOR)
    state = _state_column()


@page_for(STAFF_AND_BSPS)
def outage_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        OutageTable,
        Outage.objects.visible_to(actor).select_related("party", "resource"),
        filters=OutageFilter,
        title=_("Outages"),
        lead=_("Resources that are out of service. They cannot be offered in those hours."),
        empty=_("None is reported."),
        buttons=OUTAGES.buttons(actor),
    )


@page_for(STAFF_AND_BSPS)
def outage_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    outage = get_object_or_404(Outage.objects.visible_to(actor), pk=pk)
    impact, party_id = Impact(outage, clock.now()), outage.party_id
    return record_page(
        request,
        actor,
        outage,
        OUTAGES,
        template="obligations/outage.html",
        list_title=_("Outages"),
        state=(outage.state, _STATES[outage.state]),
        lead=when_label(outage.start, outage.end),
        facts=[
            (_("BSP"), outage.party),
            (_("Resource"), outage.resource),
            (_("Cause"), dict(CAUSES)[outage.cause]),
            (_("Reported"), moment_label(outage.reported_at)),
            (_("Note"), outage.note),
        ],
        is_over=impact.is_over,
        obligations=[
            (
                portion_label(portion),
                is_attended,
                ways_url(actor, party_id, portion, cause=outage.cause, only_lacking="on"),
            )
            for portion, is_attended in impact.obligations
        ],
        plans=[
            (
                portion_label(p),
                reverse("obligations:day_plans", args=[delivery_day(p.start), party_id]),
            )
            for p in impact.plans
        ],
        bids=[portion_label(portion) for portion in impact.bids],
    )
