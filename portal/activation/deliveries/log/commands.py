import re
from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.activation.deliveries.log import keeping
from portal.activation.models.deliveries import Justification, LogReport, quarter_label
from portal.activation.models.orders import Order
from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import CommandForm, LinesField, code_choices
from portal.core.dated import ONE_DAY
from portal.markets.calendar import Calendar
from settlement.codes import ActivationKind, Purpose
from settlement.rulebooks import get_rulebook

_QUARTER = re.compile(r"(20[0-9]{2})[- ]?Q([1-4])", re.IGNORECASE)


class JustificationForm(CommandForm):
    purpose = forms.ChoiceField(
        label=_("Class"),
        choices=code_choices(Purpose),
        help_text=_("Only balancing counts in the direction and the imbalance price."),
    )
    background = LinesField(
        label=_("Background"),
        help_text=_("What happened in the system. It is the order's reason, which the BSP reads."),
    )
    justification = LinesField(label=_("Justification"), help_text=_("Why it has this class."))

    def prepare(self) -> None:
        written = Justification.objects.filter(order=self.record).first()
        self.initial.update(purpose=self.record.purpose, background=self.record.reason)
        self.initial["justification"] = written.text if written else ""


class QuarterForm(CommandForm):
    quarter = forms.CharField(
        label=_("Quarter"),
        help_text=_("Such as 2026-Q2."),
        initial=lambda: quarter_label(keeping.quarter_of(clock.today()) - ONE_DAY),
    )

    def clean_quarter(self) -> date:
        if found := _QUARTER.fullmatch(self.cleaned_data["quarter"]):
            return date(int(found[1]), 3 * int(found[2]) - 2, 1)
        raise forms.ValidationError(_("Give the year and the quarter, such as 2026-Q2."))

    def arguments(self) -> dict[str, Any]:
        return {"first_day": self.cleaned_data["quarter"]}


def has_mfrr_d(actor: Actor, record: Any = None) -> bool:
    rulebooks = (get_rulebook(term.rulebook) for term in Calendar(actor.tso_id).terms)
    return any(product in keeping.MFRR_D for book in rulebooks for product in book.products)


def _is_logged(actor: Actor, order: Order) -> bool:
    is_performed = not order.cancelled_at and order.kind != ActivationKind.SKIPPED
    return is_performed and order.product in keeping.MFRR_D


def _consequences(actor: Actor, order: Order) -> Iterator[str]:
    yield str(_("A new class can change the period's imbalance price, and the day's settlement."))
    issued = LogReport.objects.visible_to(actor)
    if report := issued.filter(first_day=keeping.quarter_of(clock.day_of(order.start))).first():
        yield _("“%(report)s” stays as it was issued. Issue a new one.") % {"report": report}


LOG = Commands(
    "activation:mfrr_d_log",
    Subject(Order, "order_id"),
    Command(
        "justify",
        _("Class and justify"),
        keeping.justify_order,
        JustificationForm,
        lead=_("The regulator reads this in the quarterly report."),
        offered=_is_logged,
        consequences=_consequences,
        done=_("The log is updated."),
    ),
)
LOG_REPORTS = Commands(
    "activation:mfrr_d_reports",
    Subject(LogReport, "report_id"),
    Command(
        NEW,
        _("Issue a report"),
        keeping.issue_log_report,
        QuarterForm,
        about=None,
        lead=_("The report keeps the quarter's log as it stands now."),
        offered=has_mfrr_d,
        takes_query=True,
        tone="primary",
        done=_("The report is issued. Download it, and send it to the regulator."),
    ),
)
