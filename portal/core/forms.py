"""Form fields that read figures and times as files are read, and the bridge to operations."""

from collections.abc import Callable
from datetime import date, datetime
from typing import Any

from django import forms
from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.forms.renderers import TemplatesSetting
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _

from portal.core.figures import read_figure
from portal.core.refusals import Refused
from settlement.money import format_trimmed
from settlement.periods import clock_label, format_local, to_instant, to_local, to_utc
from settlement.reading import fields
from settlement.reading.columns import NumberColumn


class BoundField(forms.BoundField):
    def build_widget_attrs(self, attrs: Any, widget: Any = None) -> Any:
        attrs = super().build_widget_attrs(attrs, widget)
        widget = widget or self.field.widget
        if isinstance(widget, forms.CheckboxInput | forms.RadioSelect):
            style = "form-check-input"
        else:
            style = "form-select" if isinstance(widget, forms.Select) else "form-control"
        return {**attrs, "class": f"{style} is-invalid" if self.errors else style}


class Renderer(TemplatesSetting):
    form_template_name = "components/form.html"
    field_template_name = "components/field.html"
    bound_field_class = BoundField


class _ReadField(forms.Field):
    def read(self, text: str) -> Any:
        raise NotImplementedError

    def to_python(self, value: Any) -> Any:
        if value is None or not str(value).strip():
            return None
        try:
            return self.read(str(value))
        except ValueError as error:
            raise forms.ValidationError("%(why)s", params={"why": error}) from error


class NumberField(_ReadField):
    """Gives an integer, scaled as its column says."""

    def __init__(self, column: NumberColumn, **options: Any) -> None:
        super().__init__(widget=forms.TextInput({"inputmode": "decimal"}), **options)
        self.column = column

    def read(self, text: str) -> int:
        return read_figure(text, self.column)

    def prepare_value(self, value: Any) -> Any:
        return format_trimmed(value, self.column.decimals) if isinstance(value, int) else value


class DayField(_ReadField):
    widget = forms.DateInput({"type": "date"}, format="%Y-%m-%d")

    def read(self, text: str) -> date:
        return fields.read_day(text)


class MomentField(_ReadField):
    widget = forms.TextInput({"placeholder": _("YYYY-MM-DD HH:MM"), "autocomplete": "off"})

    def read(self, text: str) -> datetime:
        return to_utc(fields.read_time(text))

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, datetime):
            return value
        instant = to_instant(value)
        is_repeated = " " in clock_label(instant)
        return format_local(instant) if is_repeated else f"{to_local(instant):%Y-%m-%d %H:%M}"


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = _FilesInput

    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile[Any]]:
        clean_one = super().clean
        return [clean_one(file, initial) for file in data or [None]]


class RequiredReasonForm(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=500)


def add_refusal(form: forms.BaseForm, refusal: Refused) -> None:
    field = refusal.field if refusal.field in form.fields else None
    form.add_error(field, forms.ValidationError("%(why)s", params={"why": refusal}))


def posted(request: HttpRequest) -> Any:
    """The data for a form: None unless the request is a POST, even an empty one."""
    return request.POST if request.method == "POST" else None


Operation = Callable[..., tuple[str, str]]
"""Takes a form's fields, and returns a receipt and the address to go to."""


def submit(request: HttpRequest, form: forms.BaseForm, operation: Operation) -> HttpResponse | None:
    """Carry out a valid form. Return None where the form has to be shown, with its errors."""
    if not form.is_valid():
        return None
    try:
        receipt, url = operation(**form.cleaned_data)
    except Refused as refusal:
        add_refusal(form, refusal)
        return None
    if receipt:
        messages.success(request, receipt)
    return redirect(url)


def form_page(
    request: HttpRequest,
    form: forms.BaseForm,
    operation: Operation,
    *,
    template: str = "components/form_page.html",
    **context: Any,
) -> HttpResponse:
    return submit(request, form, operation) or render(request, template, {"form": form, **context})


def button_action(request: HttpRequest, operation: Callable[[], str], url: str) -> HttpResponse:
    """Carry out what a lone button asks, and show its receipt or refusal at `url`."""
    try:
        if receipt := operation():
            messages.success(request, receipt)
    except Refused as refusal:
        messages.error(request, str(refusal))
    return redirect(url)
