from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.applications.applying import SERVICE_PROVIDER
from portal.applications.dossier import IN_ORDER, LACKING, Dossier
from portal.core import clock
from portal.core.commands.forms import (
    CommandForm,
    DocumentField,
    LinesField,
    NameField,
    TypedCodeField,
    reason_field,
    shown_when,
)
from portal.core.forms import DayField
from portal.markets.models import Tso
from portal.parties.models import MARKET_ROLES
from settlement.entry.identifiers import Identifier
from settlement.entry.items import YES, Item, Kind, Step

_ROLES = [
    ("bsp", _("Balancing service provider (BSP): we want to sell reserves")),
    ("brp", _("Balance responsible party (BRP): we want to trade, and answer for our balance")),
]
_INPUT_TYPES = {Kind.EMAIL: "email", Kind.PHONE: "tel", Kind.DAY: "date"}


class CompanyForm(forms.Form):
    name = NameField(label=_("Company name"), help_text=_("As in the business register."))
    tso = forms.ModelChoiceField(
        Tso.objects.all(),
        label=_("TSO"),
        to_field_name="country",
        widget=forms.RadioSelect,
        help_text=_("That of the country in which you will act. You can add another later."),
    )
    purpose = forms.ChoiceField(
        label=_("Role"),
        choices=[*_ROLES, (SERVICE_PROVIDER, _("Service provider: we act for other companies"))],
        widget=forms.RadioSelect,
        help_text=_("To be both BSP and BRP, begin with one. Its answers carry over."),
    )


class RoleForm(CommandForm):
    role = forms.ChoiceField(label=_("Role"), choices=_ROLES, widget=forms.RadioSelect)


def _field(item: Item) -> forms.Field:
    """None is required or refuses an answer, so that a draft can be saved in any state."""
    options: dict[str, Any] = {"label": item.label, "help_text": item.help, "required": False}
    if isinstance(item.kind, Identifier):
        return TypedCodeField(item.kind, **options)
    if item.kind is Kind.DOCUMENT:
        return DocumentField(**options)
    if item.kind is Kind.DECLARATION:
        return forms.BooleanField(**options)
    if item.kind is Kind.CHOICE:
        widget = forms.RadioSelect if len(item.choices) < 4 else forms.Select
        return forms.ChoiceField(choices=item.choices, widget=widget, **options)
    if item.kind is Kind.LINES:
        return LinesField(max_length=500, **options)
    return NameField(
        widget=forms.TextInput({"type": _INPUT_TYPES.get(item.kind, "text")}), **options
    )


class AnswersForm(CommandForm):
    """Any of the application's items, by their `key`. Wrong answers are kept, with their
    `problem`. For documents send multipart form data, each with its date as `KEY_dated`.
    """

    step: Step | None = None

    def prepare(self) -> None:
        self.dossier = Dossier(self.record, clock.now())
        self.items = [item for item in self.dossier.items if self.step in (None, item.step)]
        for item in self.items:
            fields = {item.key: _field(item)}
            if item.kind is Kind.DOCUMENT:
                stored = self.dossier.documents.get(item.key)
                fields[f"{item.key}_dated"] = DayField(
                    label=_("%(document)s: date of issue") % {"document": item.label},
                    required=False,
                    # The API fills in what is left out, and a new file must not get an old date.
                    initial=stored.dated if stored and self.step else None,
                )
            else:
                answer = self.record.answers.get(item.key, "")
                self.initial[item.key] = answer == YES if item.kind is Kind.DECLARATION else answer
            for name, field in fields.items():
                self.fields[name] = shown_when(field, *item.when) if item.when else field

    def rows(self) -> list[tuple[Any, Any, Any]]:
        """Each item's field, and for a document its date's field and what is stored."""
        return [
            (self[key], self[f"{key}_dated"], self.dossier.documents.get(key))
            if f"{key}_dated" in self.fields
            else (self[key], None, None)
            for key in (item.key for item in self.items)
        ]

    def arguments(self) -> dict[str, Any]:
        given, answers, documents, dates = super().arguments(), {}, {}, {}
        for item in self.items:
            value = given[item.key]
            if item.kind is not Kind.DOCUMENT:
                answers[item.key] = YES if value is True else value or ""
            elif value:
                documents[item.key] = value
            elif dated := self.cleaned_data[f"{item.key}_dated"]:
                dates[item.key] = dated
        return {"answers": answers, "documents": documents, "dates": dates}


class ChecksForm(CommandForm):
    """Any of the application's items, by their `key`, as `in_order` or `lacking`. What is
    lacking is named in `KEY_note`.
    """

    rest_in_order = forms.BooleanField(label=_("The unchecked items are in order"), required=False)

    def prepare(self) -> None:
        self.entries = Dossier(self.record, clock.now()).entries
        for entry in self.entries:
            self.fields[entry.item.key] = forms.ChoiceField(
                label=entry.item.label,
                choices=[(IN_ORDER, _("In order")), (LACKING, _("Lacking"))],
                widget=forms.RadioSelect,
                required=False,
                initial=entry.verdict,
            )
            label = _("What is missing in: %(item)s") % {"item": entry.item.label}
            self.fields[f"{entry.item.key}_note"] = forms.CharField(
                label=label,
                required=False,
                max_length=500,
                initial=entry.note,
                widget=forms.TextInput({"aria-label": label, "placeholder": _("What is missing")}),
            )

    def rows(self) -> list[tuple[Any, Any, Any]]:
        return [(e, self[e.item.key], self[f"{e.item.key}_note"]) for e in self.entries]

    def arguments(self) -> dict[str, Any]:
        given = self.cleaned_data
        rest = IN_ORDER if given["rest_in_order"] else ""
        checks = {}
        for entry in self.entries:
            verdict, note = given[entry.item.key], given[f"{entry.item.key}_note"]
            # Who writes what is missing, and forgets the verdict, has not found it in order.
            implied = LACKING if note and note != entry.note else rest
            checks[entry.item.key] = (verdict or implied, note)
        return {"checks": checks}


class SubmissionForm(CommandForm):
    message = LinesField(label=_("Message to the TSO"), required=False, help_text=_("Optional."))


class TextForm(CommandForm):
    text = LinesField(label=_("Text"))


class RequestForm(CommandForm):
    reason = LinesField(
        label=_("Message"), required=False, help_text=_("Sent with the items that are lacking.")
    )


class ApprovalForm(CommandForm):
    reason = reason_field(_("Optional. It is printed on the decision."), required=False)


class AcceptanceForm(CommandForm):
    accept = forms.BooleanField(label=_("I may sign for the company, and accept the agreement"))


class AgreementTextForm(CommandForm):
    role = forms.ChoiceField(label=_("Role"), choices=MARKET_ROLES, widget=forms.RadioSelect)
    text = LinesField(
        label=_("Text"),
        rows=18,
        max_length=200_000,
        help_text=_(
            "An empty line ends a paragraph. Begin a line with # and a space for a heading."
        ),
    )
