from collections.abc import Iterator
from datetime import datetime
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.activation.deliveries import reporting
from portal.activation.deliveries.files import file_field, rows_of
from portal.activation.deliveries.outcomes import outcomes_named
from portal.activation.deliveries.reporting import Delivered
from portal.activation.models.deliveries import DeliveryReport
from portal.activation.models.orders import Order
from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Button, Command, Commands, Subject
from portal.core.commands.forms import CommandForm, HourlyField, NameField, ReasonForm, reason_field
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.obligations.forms import PickedMomentField
from settlement.activation import report_sheets
from settlement.codes import ActivationKind, Cause
from settlement.periods import QUARTER_S, periods_touched, to_instant
from settlement.rulebooks import get_rulebook


class _EnergyField(HourlyField):
    column = report_sheets.MWH


class _ReportForm(CommandForm):
    reason = reason_field(_("Staff only: where the figures come from. The BSP reads it."))

    def prepare(self) -> None:
        field = self.fields.pop("reason")
        if self.actor.is_staff:
            self.fields["reason"] = field


def _instant(moment: datetime | None) -> int | None:
    return to_instant(moment) if moment else None


class DeliveryForm(_ReportForm):
    """One activation's delivery in one BRP's balance. Staff give a `reason`."""

    activation = NameField(label=_("Activation"), help_text=_("Its id, such as order-12."))
    mwh = _EnergyField(
        label=_("Delivered MWh"),
        help_text=_(
            "One figure for the whole time, or one for each quarter, such as 0.2 2.5 0.3. "
            "Positive in the ordered direction, for down-regulation too."
        ),
    )
    brp = NameField(
        label=_("BRP"),
        required=False,
        help_text=_("Its name or code. Leave it empty for the one on the order."),
    )
    start = PickedMomentField(label=_("Start"), required=False)
    end = PickedMomentField(
        label=_("End"),
        required=False,
        help_text=_("Leave both empty for the activation's own times, or widen them to its ramps."),
    )

    cause = forms.ChoiceField(
        label=_("Cause of what is missing"),
        required=False,
        choices=[("", _("The BSP's own")), (Cause.GRID.value, _("The grid"))],
        help_text=_("Staff only. In Norway, the grid as the cause lowers the charge."),
    )

    def prepare(self) -> None:
        super().prepare()
        if not self.actor.is_staff:
            self.drop("cause")

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        named, figures_wh, brp = given.pop("activation"), given.pop("mwh"), given.pop("brp")
        outcome = reporting.find_outcome(outcomes_named(self.actor, [named]), named)
        start, end = reporting.span_of(outcome, *(_instant(given.pop(n)) for n in ("start", "end")))
        quarters = periods_touched(start, end, QUARTER_S)
        spans = [(max(start, quarter), min(end, quarter + QUARTER_S)) for quarter in quarters]
        if len(figures_wh) == 1:
            spans = [(start, end)]
        elif len(figures_wh) != len(spans):
            text = _("That time touches %(count)d quarter(s). Give a figure for each, or just one.")
            raise Refused("", text % {"count": len(spans)}, field="mwh")
        cause, pairs = given.pop("cause", ""), zip(figures_wh, spans, strict=True)
        return given | {"figures": [Delivered(named, wh, *span, brp, cause) for wh, span in pairs]}


class DeliveryFileForm(_ReportForm):
    """Staff give a `reason`."""

    file = file_field()

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        rows = rows_of(given.pop("file"), report_sheets.DELIVERIES)
        return given | {"figures": [Delivered(**row) for row in rows]}


def asks_for_reports(actor: Actor, record: Any = None) -> bool:
    terms = Calendar(actor.tso_id).terms
    return any(get_rulebook(term.rulebook).activation.asks_delivery_reports for term in terms)


def may_report(actor: Actor, record: Any = None) -> bool:
    return actor.is_staff or asks_for_reports(actor)


REPORTS = Commands(
    "activation:delivery_reports",
    Subject(DeliveryReport, "report_id"),
    Command(
        NEW,
        _("Report delivery"),
        reporting.report_deliveries,
        DeliveryForm,
        about=None,
        lead=_("It replaces an earlier report for the same BRP. Report each BRP's part by itself."),
        offered=may_report,
        takes_query=True,
        leads_to_result=True,
        done=_("The delivery is reported, and counts in the day's next run."),
    ),
    Command(
        "upload",
        _("Report by file"),
        reporting.report_deliveries,
        DeliveryFileForm,
        about=None,
        lead=_(
            "Columns: activation, brp, start, end, mwh. The rows of an activation and BRP replace "
            "its earlier report, and have to cover all its time."
        ),
        offered=may_report,
        returns_to_list=True,
        tone="primary",
        done=_("The deliveries are reported, and count in their days' next runs."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        reporting.withdraw_report,
        ReasonForm,
        lead=_("An activation without any report counts as delivered in full, unless declined."),
        offered=lambda actor, report: (
            report.state == DeliveryReport.State.ACTIVE
            and (actor.is_staff or not report.is_by_staff)
        ),
        tone="danger",
        done=_("The report is withdrawn."),
    ),
)


def report_url(activation_id: str) -> str:
    return f"{REPORTS.url(NEW)}?{urlencode({'activation': activation_id})}"


def order_buttons(actor: Actor, order: Order) -> Iterator[Button]:
    if order.cancelled_at or order.kind == ActivationKind.SKIPPED or clock.now() < order.end:
        return
    if report := order.reports.current().first():
        yield Button(_("Delivery"), report.get_absolute_url())
    elif REPORTS[NEW].access.allows(actor) and may_report(actor):
        yield Button(REPORTS[NEW].label, report_url(order.basis_id))
