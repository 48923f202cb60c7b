"""What the pages here share."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any, TypeVar
from urllib.parse import urlencode

from django import forms
from django.urls import reverse

from portal.core.forms import add_refusal
from portal.core.refusals import Refused
from settlement.money import format_mega

T = TypeVar("T")


def answer(form: forms.BaseForm, ask: Callable[[], T]) -> T | None:
    """Return None where the form is empty or has to be shown with its errors."""
    if not form.is_valid():
        return None
    try:
        return ask()
    except Refused as refusal:
        add_refusal(form, refusal)
        return None


def address(route: str, *arguments: Any, **query: Any) -> str:
    given = {name: value for name, value in query.items() if value}
    return f"{reverse(route, args=arguments)}?{urlencode(given)}"


def mega(micro_units: int) -> Decimal:
    return Decimal(format_mega(micro_units))
