from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from portal.activation.deliveries.commands import REPORTS, may_report, report_url
from portal.activation.deliveries.effects import effects_of, percent_label
from portal.activation.deliveries.outcomes import STATES, Outcome, outcomes_between, outcomes_named
from portal.activation.models.deliveries import DeliveryReport
from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, Right, page_for
from portal.core.commands.declaring import NEW, Button
from portal.core.downloads import table_download
from portal.core.formatting import day_label, megawatts, moment_label
from portal.core.forms import DayField
from portal.core.pages import party_column, record_page
from portal.core.tables import (
    FIGURE,
    MINOR,
    MINOR_FIGURE,
    CodeColumn,
    HoursColumn,
    MegawattColumn,
    StateColumn,
    Table,
    table_page,
)
from portal.markets.calendar import Calendar
from portal.obligations.words import when_label
from settlement.activation import report_sheets
from settlement.codes import Product
from settlement.periods import day_end, day_start, format_local


class OutcomeFilters(forms.Form):
    day = DayField(label=_("Delivery day"), required=False)
    state = forms.ChoiceField(label=_("State"), required=False, choices=[("", _("All")), *STATES])

    def chosen_day(self) -> date:
        return (self.is_valid() and self.cleaned_data["day"]) or clock.today()

    def found(self, actor: Actor) -> list[Outcome]:
        """Return the day's activations that have ended."""
        if not self.is_valid():
            return []
        day, state, now = self.chosen_day(), self.cleaned_data["state"], clock.now()
        every = outcomes_between(actor, day_start(day), day_end(day))
        return [one for one in every if one.end <= now and state in ("", one.state)]


class OutcomeTable(Table):
    id = tables.Column(verbose_name=_("Activation"))
    start = HoursColumn(verbose_name=_("When"))
    party = party_column(attrs=MINOR)
    product = CodeColumn(
        Product, verbose_name=_("Product"), accessor="activation__product", attrs=MINOR
    )
    zone = tables.Column(verbose_name=_("Zone"), accessor="activation__zone", attrs=MINOR)
    ordered_wh = MegawattColumn(verbose_name=_("Ordered, MWh"), attrs=MINOR_FIGURE)
    delivered_wh = MegawattColumn(
        verbose_name=_("Delivered, MWh"), default="", orderable=False, attrs=MINOR_FIGURE
    )
    fulfilment = tables.Column(
        verbose_name=_("Fulfilment"), default="", orderable=False, attrs=FIGURE
    )
    state = StateColumn(STATES, verbose_name=_("State"))
    can_report = False

    def render_id(self, record: Outcome) -> str:
        shown = record.reports[0] if record.reports else record.order
        url = shown.get_absolute_url() if shown else ""
        if self.can_report and record.state == "open":
            url = report_url(record.id)
        return format_html('<a href="{}">{}</a>', url, record.id) if url else record.id

    def value_id(self, record: Outcome) -> str:
        return record.id

    def render_fulfilment(self, value: Fraction) -> str:
        return percent_label(value)

    def value_fulfilment(self, value: Fraction) -> Decimal:
        return round(Decimal(value.numerator) / value.denominator, 6)


@page_for(STAFF_AND_BSPS)
def outcome_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    filters = OutcomeFilters({"day": clock.today()} | request.GET.dict())
    day = filters.chosen_day()
    table = OutcomeTable(filters.found(actor), exclude=() if actor.is_staff else ("party",))
    table.can_report = REPORTS[NEW].access.allows(actor) and may_report(actor)
    buttons = REPORTS.buttons(actor)
    if table.can_report:
        buttons.insert(
            0, Button(_("File to fill in"), reverse("activation:delivery_file", args=[day]))
        )
    if actor.is_staff and Right.FINANCE in actor.rights:
        url = reverse("core:new_import", args=["afrr-energy"])
        buttons.insert(0, Button(_("Import aFRR energy"), url))
    return table_page(
        request,
        "components/list_page.html",
        table,
        name=f"deliveries-{day}",
        filters=filters,
        title=_("Deliveries"),
        lead=_("What was delivered on each activation of %(day)s that has ended.")
        % {"day": day_label(day)},
        empty=_("There is no such activation on this day. Choose another day."),
        keep_empty=True,
        always_filters=True,
        buttons=buttons,
    )


@page_for(STAFF_AND_BSPS)
def delivery_file(request: HttpRequest, actor: Actor, day: date) -> HttpResponse:
    """The day's unreported activations, with the figures left for their reporter to give."""
    outcomes = OutcomeFilters({"day": day, "state": "open"}).found(actor)
    rows = [
        [row.id, row.brp, format_local(row.start), format_local(row.end), None]
        for row in (outcome.activation for outcome in outcomes)
    ]
    header = [column.name for column in report_sheets.DELIVERIES.columns if column.name != "cause"]
    return table_download(f"deliveries-{day}", "csv", header, rows)


def _working(outcome: Outcome) -> dict[str, Any]:
    fulfilment = outcome.fulfilment
    return {
        "counted": [
            (row.brp, when_label(row.start, row.end), megawatts(row.wh))
            for row in outcome.deliveries
        ],
        "delivered": megawatts(outcome.delivered_wh or 0),
        "ordered": megawatts(outcome.ordered_wh),
        "fulfilment": "" if fulfilment is None else percent_label(fulfilment),
        "effects": effects_of(outcome, Calendar(outcome.party.tso_id)),
    }


@page_for(STAFF_AND_BSPS)
def report_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    reports = DeliveryReport.objects.visible_to(actor).select_related("brp")
    report = get_object_or_404(reports, pk=pk)
    outcome = outcomes_named(actor, [report.activation]).get(report.activation)
    buttons = REPORTS.buttons(actor, report)
    if outcome and REPORTS[NEW].access.allows(actor) and (actor.is_staff or not report.is_by_staff):
        buttons.insert(0, Button(_("Report again"), report_url(report.activation)))
    parts = (f"{when_label(start, end)}: {megawatts(wh)} MWh" for start, end, wh in report.parts)
    return record_page(
        request,
        actor,
        report,
        REPORTS,
        template="activation/delivery_report.html",
        list_title=_("Deliveries"),
        buttons=buttons,
        facts=[
            (_("Activation"), report.order or report.activation),
            (_("BSP"), report.party),
            (_("BRP"), report.brp.name),
            (_("Delivered"), "\n".join(parts)),
            (_("Source"), _("Measured by the TSO") if report.is_by_staff else _("The BSP")),
            (_("Cause of what is missing"), _("The grid") if report.cause else ""),
            (_("Reason"), report.reason),
            (_("Reported"), moment_label(report.reported_at)),
        ],
        working=outcome and _working(outcome),
        others=reports.filter(activation=report.activation).exclude(pk=pk),
    )
