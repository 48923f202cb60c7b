from collections.abc import Iterable
from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core.commands.forms import (
    CommandForm,
    LinesField,
    MoneyField,
    reason_field,
    shown_when,
)
from portal.core.formatting import day_label, span_label
from portal.core.forms import MomentField
from portal.objections.correcting import change_so_far
from portal.objections.deciding import credit_currency
from portal.objections.disputed import Disputed
from portal.objections.models import TOPICS, Objection
from portal.objections.talking import document_field
from settlement.periods import day_periods, format_local

Remedy = Objection.Remedy


def _days_field(label: Any) -> forms.Field:
    return forms.TypedMultipleChoiceField(
        label=label,
        coerce=date.fromisoformat,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=_("Leave them all empty for every day."),
    )


def _day_choices(days: Iterable[date]) -> list[tuple[str, str]]:
    return [(day.isoformat(), day_label(day)) for day in days]


class _ObjectionForm(CommandForm):
    field_order = ["topic", "days", "period"]
    topic = forms.ChoiceField(label=_("It is about"), choices=TOPICS, widget=forms.RadioSelect)
    text = LinesField(
        label=_("What is wrong"), rows=5, help_text=_("Give the figure that you hold to be right.")
    )
    document = document_field(_("Such as your own readings."))

    def prepare(self) -> None:
        self.disputed = Disputed.of(self.record)
        self.offer("topic", [choice for choice in TOPICS if choice[0] in self.disputed.roles])
        self.initial["topic"] = next(iter(self.disputed.roles), None)


class LineForm(_ObjectionForm):
    days = _days_field(_("Days"))

    def prepare(self) -> None:
        super().prepare()
        self.offer("days", _day_choices(self.disputed.runs))
        if not self.disputed.runs:
            self.drop("days")


class StatementForm(_ObjectionForm):
    period = MomentField(label=_("Period"), required=False, widget=forms.Select)

    def prepare(self) -> None:
        super().prepare()
        period_s = self.record.run.book.period_s
        starts = day_periods(self.record.run.day, period_s)
        periods = [(format_local(start), span_label(start, start + period_s)) for start in starts]
        self.fields["period"].widget.choices = [("", _("The whole day")), *periods]


class UpholdingForm(CommandForm):
    remedy = forms.ChoiceField(
        label=_("Remedy"), choices=Remedy.choices, widget=forms.RadioSelect, initial=Remedy.RUN
    )
    days = shown_when(_days_field(_("Days to correct")), "remedy", Remedy.RUN)
    needs_further_run = shown_when(
        forms.BooleanField(
            label=_("The changes so far had another cause: wait for a further run"), required=False
        ),
        "remedy",
        Remedy.RUN,
    )
    amount = shown_when(
        MoneyField(label=_("Amount without VAT"), required=False), "remedy", Remedy.CREDIT
    )
    reason = reason_field(_("The party reads it."))

    def prepare(self) -> None:
        days = list(self.record.days.all())
        currency = credit_currency(self.record, self.today)
        self.fields["amount"].label = _("Amount without VAT (%s)") % currency
        self.offer("days", _day_choices(one.day for one in days))
        if len(days) < 2:
            self.fields["days"].widget = forms.MultipleHiddenInput()
        if not any(map(change_so_far, days)):
            self.fields["needs_further_run"].widget = forms.HiddenInput()
        if not days:
            self.offer("remedy", [choice for choice in Remedy.choices if choice[0] != Remedy.RUN])
            self.initial["remedy"] = Remedy.CREDIT
