from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.breaches import sanctions
from portal.breaches.deciding import claims_excuse
from portal.breaches.models import FINDINGS, Breach
from portal.breaches.notices import terms_of, usual_last_day
from portal.breaches.suspensions import markets_of
from portal.core.clock import end_of
from portal.core.commands.forms import (
    CommandForm,
    LinesField,
    MoneyField,
    NameField,
    code_choices,
    first_day_field,
    last_day_field,
    reason_field,
)
from portal.core.forms import DayField, NumberField
from portal.objections.talking import document_field
from portal.parties.models import MARKET_ROLES
from settlement.codes import Reserve
from settlement.disputes.sanctions import Finding


class _DeadlineForm(CommandForm):
    answer_by = DayField(label=_("Last day to answer or remedy"), help_text=_("Until 24:00."))

    def prepare(self) -> None:
        self.initial["answer_by"] = usual_last_day(self.actor.tso_id, self.today)

    def arguments(self) -> dict[str, Any]:
        return super().arguments() | {"answer_by": end_of(self.cleaned_data["answer_by"])}


class NoticeForm(_DeadlineForm):
    field_order = ["role", "ground", "text"]
    role = forms.ChoiceField(label=_("Role"), choices=MARKET_ROLES, widget=forms.RadioSelect)
    ground = forms.ChoiceField(label=_("Ground"), choices=[("", "—"), *Breach.Ground.choices])
    text = LinesField(
        label=_("What happened"),
        rows=5,
        help_text=_("The party reads it. Name the days, the term, and what would remedy it."),
    )

    def prepare(self) -> None:
        super().prepare()
        if held := [choice for choice in MARKET_ROLES if choice[0] in self.record.roles]:
            self.offer("role", held)
            self.initial["role"] = held[0][0] if len(held) == 1 else None


class ExtensionForm(_DeadlineForm):
    reason = reason_field()


class AnswerForm(CommandForm):
    text = LinesField(label=_("Your answer"), rows=5)
    is_remedied = forms.BooleanField(label=_("We have remedied it"), required=False)
    document = document_field()


class ForceMajeureForm(CommandForm):
    began_on = DayField(label=_("It began on"))
    told_on = DayField(
        label=_("The TSO was first told on"),
        required=False,
        help_text=_("Leave it empty if this is the first report."),
    )
    text = LinesField(
        label=_("What happened"),
        rows=5,
        help_text=_("Say why you could neither foresee it nor overcome it."),
    )
    document = document_field()


class DecisionForm(CommandForm):
    finding = forms.ChoiceField(label=_("Finding"), choices=FINDINGS, widget=forms.RadioSelect)
    unexcused = forms.ChoiceField(
        label=_("Why force majeure does not excuse it"),
        required=False,
        choices=[("", "—"), *Breach.Unexcused.choices],
        help_text=_("Needed if you find a minor, repeated or material breach."),
    )
    reason = reason_field(_("The party reads it."))

    def prepare(self) -> None:
        if not claims_excuse(self.record, terms_of(self.record)):
            self.drop("unexcused")
            self.offer("finding", [choice for choice in FINDINGS if choice[0] != Finding.EXCUSED])


class SuspensionForm(CommandForm):
    market = forms.ChoiceField(label=_("Market"), required=False, choices=code_choices(Reserve))
    first_day = first_day_field(_("Days of delivery."))
    last_day = last_day_field(_("A suspension is for a time."), required=True)

    def prepare(self) -> None:
        self.offer("market", code_choices(markets_of(self.record, self.today)), _("All markets"))


class FineForm(CommandForm):
    amount = MoneyField(label=_("Amount, in the currency of the terms"))
    rate = NumberField(sanctions.RATE, label=_("Rate"))
    rate_source = NameField(
        label=_("Source of the rate"), help_text=_("Who published it, and for which day.")
    )

    def prepare(self) -> None:
        if currency := terms_of(self.record).fine_currency:
            about = {
                "from": currency,
                "to": sanctions.invoice_currency(self.actor.tso_id, self.today),
            }
            self.fields["amount"].label = _("Amount (%(from)s)") % about
            self.fields["rate"].label = _("Rate (%(from)s per %(to)s)") % about


class ReclaimForm(CommandForm):
    amount = MoneyField(label=_("Amount without VAT"))
    text = NameField(label=_("Text on the invoice"), help_text=_("Which payment it takes back."))

    def prepare(self) -> None:
        currency = sanctions.invoice_currency(self.actor.tso_id, self.today)
        self.fields["amount"].label = _("Amount without VAT (%s)") % currency


class EndingForm(CommandForm):
    last_day = last_day_field(_("Today at the earliest."), required=True)
