"""The form of a command, and the fields that commands share."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.urls import reverse_lazy
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.attachments import Document
from portal.core.figures import read_figures
from portal.core.forms import DayField, NumberField
from settlement.bidding.sheet import PRICE
from settlement.codes import Code
from settlement.entry.identifiers import Identifier, read_identifier
from settlement.money import CENT_DECIMALS, MEGA, MEGA_DECIMALS, format_trimmed
from settlement.reading.columns import NumberColumn
from settlement.reading.fields import read_name

MEGAWATTS = NumberColumn(
    "mw", unit="MW", decimals=MEGA_DECIMALS, minimum=0, maximum=10_000 * MEGA, rounded=False
)
MEGAWATT_HOURS = replace(MEGAWATTS, name="mwh", unit="MWh", maximum=10**8 * MEGA)
_MONEY = NumberColumn(
    "amount", unit="", decimals=CENT_DECIMALS, minimum=0, maximum=10**13, rounded=False
)


class MegawattField(NumberField):
    """Named `…_mw` or `…_mwh`, and handed to the operation as `…_w` or `…_wh`."""

    def __init__(self, column: NumberColumn = MEGAWATTS, **options: Any) -> None:
        super().__init__(column, **options)


class HourlyField(forms.Field):
    """MW: one figure for all hours or one for each, apart by spaces or semicolons."""

    widget = forms.TextInput({"autocomplete": "off"})
    column = MEGAWATTS

    def to_python(self, value: Any) -> list[int]:
        texts = str(value or "").replace(";", " ").split()
        figures = read_figures(texts, self.column, _refuse_doubt, "EUR") if texts else []
        for text, figure in zip(texts, figures, strict=True):
            if not isinstance(figure, int):
                why = figure or _("“%(text)s” is no figure. Give 0 for none.") % {"text": text[:20]}
                raise forms.ValidationError("%(why)s", params={"why": why})
        return [figure for figure in figures if isinstance(figure, int)]

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        return " ".join(map(format_trimmed, value[:1] if len(set(value)) == 1 else value))


def _refuse_doubt(why: str) -> None:
    raise forms.ValidationError("%(why)s", params={"why": why})


class MoneyField(NumberField):
    """Handed to the operation as `…_cents`."""

    def __init__(self, **options: Any) -> None:
        super().__init__(_MONEY, **options)


class PriceField(NumberField):
    """Per MW and hour, and handed to the operation as `…_cents`."""

    def __init__(self, **options: Any) -> None:
        super().__init__(PRICE, **options)


class NameField(forms.CharField):
    """One line, in the form in which files give it."""

    def __init__(self, *, max_length: int = 200, **options: Any) -> None:
        super().__init__(max_length=max_length, **options)

    def to_python(self, value: Any) -> str:
        try:
            return read_name(text) if (text := super().to_python(value)) else ""
        except ValueError as error:
            raise forms.ValidationError("%(why)s", params={"why": error}) from error


class LinesField(forms.CharField):
    def __init__(self, *, rows: int = 3, max_length: int = 2_000, **options: Any) -> None:
        super().__init__(max_length=max_length, widget=forms.Textarea({"rows": rows}), **options)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class TypedCodeField(forms.CharField):
    """A code that is checked as it is typed, but kept as it stands."""

    def __init__(self, identifier: Identifier, **options: Any) -> None:
        self.identifier = identifier
        super().__init__(max_length=60, **options)

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return super().widget_attrs(widget) | {
            "hx-post": reverse_lazy("core:check_code", args=[self.identifier.value]),
            "hx-trigger": "input changed delay:400ms, recheck",
            "hx-target": "next .code-check",
            "autocomplete": "off",
            "spellcheck": "false",
        }


class CodeField(TypedCodeField):
    def to_python(self, value: Any) -> str:
        try:
            text = super().to_python(value)
            return read_identifier(self.identifier, text) if text else ""
        except ValueError as error:
            raise forms.ValidationError("%(why)s", params={"why": error}) from error


class RecordField(forms.TypedChoiceField):
    def __init__(self, **options: Any) -> None:
        super().__init__(coerce=int, empty_value=None, **options)


class RecordsField(forms.TypedMultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def __init__(self, **options: Any) -> None:
        super().__init__(coerce=int, **options)

    def validate(self, value: Any) -> None:
        # Django searches the choices anew for each value, which is slow for thousands.
        choices: Any = self.choices
        known = {str(pk) for pk, _label in choices}
        if unknown := [pk for pk in value if pk not in known]:
            message = self.error_messages["invalid_choice"]
            raise forms.ValidationError(message, params={"value": unknown[0]})
        if self.required and not value:
            raise forms.ValidationError(self.error_messages["required"])


class DocumentField(forms.FileField):
    """Handed over as a `Document`, with the date in the field `…_dated`."""

    def __init__(self, *, help_text: Any = "", **options: Any) -> None:
        limit = format_lazy(_("At most {} MB."), settings.KVART_ATTACHMENT_BYTES // 1_000_000)
        super().__init__(help_text=format_lazy("{} {}", help_text, limit), **options)


def reason_field(help_text: Any = "", *, required: bool = True) -> LinesField:
    return LinesField(label=_("Reason"), required=required, help_text=help_text, rows=2)


def first_day_field(help_text: Any = "") -> DayField:
    return DayField(label=_("First day"), initial=clock.today, help_text=help_text)


def last_day_field(help_text: Any = "", *, required: bool = False) -> DayField:
    help_text = help_text or ("" if required else _("Leave it empty for no end."))
    return DayField(label=_("Last day"), required=required, help_text=help_text)


def code_choices(codes: Iterable[Code]) -> list[tuple[str, str]]:
    return [(code.value, code.label) for code in codes]


def shown_when(field: forms.Field, name: str, value: str) -> forms.Field:
    """Have the page hide a field until another has this value."""
    vars(field)["when"] = (name, value)
    return field


class CommandForm(forms.Form):
    """Its fields become the operation's keyword arguments."""

    def __init__(self, data: Any, files: Any, *, actor: Actor, record: Any = None) -> None:
        super().__init__(data, files)
        self.actor, self.record = actor, record
        self.prepare()

    def prepare(self) -> None:
        """Set the choices and initial values that depend on the actor or the record."""

    @cached_property
    def today(self) -> date:
        return clock.today()

    def offer(self, name: str, choices: Iterable[tuple[Any, Any]], blank: Any = None) -> None:
        field = self.fields[name]
        assert isinstance(field, forms.ChoiceField)
        field.choices = [*([] if blank is None else [("", blank)]), *choices]

    def drop(self, *names: str) -> None:
        for name in names:
            del self.fields[name]

    def start_from(self, record: Any) -> None:
        for name, field in self.fields.items():
            if hasattr(record, attribute := _argument(name, field)):
                self.initial[name] = getattr(record, attribute)

    def arguments(self) -> dict[str, Any]:
        given = dict(self.cleaned_data)
        for name, field in self.fields.items():
            if isinstance(field, forms.FileField):
                file, dated = given[name], given.pop(f"{name}_dated", None)
                given[name] = _document(file, dated) if file else None
        return {_argument(name, self.fields[name]): value for name, value in given.items()}


def _document(file: UploadedFile[Any], dated: date | None) -> Document:
    return Document(file.name or "", file.read(), dated)


def _argument(name: str, field: forms.Field) -> str:
    if isinstance(field, MegawattField):
        return name.replace("_mw", "_w")
    return f"{name}_cents" if isinstance(field, MoneyField | PriceField) else name


class ReasonForm(CommandForm):
    reason = reason_field()
