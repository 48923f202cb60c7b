from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core.forms import DayField, MomentField, NumberField
from portal.markets.models import Tso
from settlement.basis import files
from settlement.reading.columns import NumberColumn

PARAMETER_VALUE = next(c for c in files.PARAMETERS.columns if isinstance(c, NumberColumn))


def _reason() -> forms.CharField:
    return forms.CharField(
        label=_("Reason"),
        required=False,
        max_length=500,
        help_text=_("Needed when days that are already settled are affected."),
    )


class TsoForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=200)
    first_day = DayField(
        label=_("First delivery day"),
        help_text=_("From this day on, every day that is not settled becomes a to-do."),
    )


class RulebookForm(forms.Form):
    rulebook = forms.ChoiceField(label=_("Rulebook"))
    since = DayField(label=_("In force from"), help_text=_("It holds until the next one starts."))
    reason = _reason()

    def __init__(self, data: Any, tso: Tso) -> None:
        super().__init__(data)
        choices = [(book.key, f"{book.key}: {book.title}") for book in tso.available_rulebooks]
        self.fields["rulebook"] = forms.ChoiceField(label=_("Rulebook"), choices=choices)


class ParameterForm(forms.Form):
    value = NumberField(PARAMETER_VALUE, label=_("Value"))
    since = DayField(label=_("In force from"), help_text=_("Earlier days keep their value."))
    reason = _reason()


class ReasonForm(forms.Form):
    reason = _reason()


class EventForm(forms.Form):
    kind = forms.ChoiceField()
    zone = forms.ChoiceField()
    start = MomentField(
        label=_("Start"),
        help_text=_("Market time. In October's repeated hour, add the offset: 02:15+01:00."),
    )
    end = MomentField(label=_("End"), help_text=_("The first moment after the event."))
    note = forms.CharField(label=_("Note"), required=False, max_length=500)

    def __init__(self, data: Any, tso: Tso) -> None:
        super().__init__(data)
        kinds = {kind: kind.label for book in tso.available_rulebooks for kind in book.events}
        zones = [(zone, zone) for zone in tso.zones]
        self.fields["kind"] = forms.ChoiceField(label=_("Event"), choices=list(kinds.items()))
        self.fields["zone"] = forms.ChoiceField(label=_("Zone"), choices=zones)


class DayChoice(forms.Form):
    day = DayField(label=_("Delivery day"), required=False)
