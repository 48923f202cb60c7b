"""The controls above a line, which hold what stays the same along it (ACT-2)."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.activation.grid.day import BidDay
from portal.core.commands.forms import NameField
from portal.core.forms import NumberField
from settlement.activation.lines import Divisibility, Traits
from settlement.activation.offers import BidKind, Bundle, Conditional
from settlement.bidding.sheet import MINUTES
from settlement.codes import ActivationKind
from settlement.periods import DAY_S

_ID_CHARS = 60
_SECONDS = replace(MINUTES, name="seconds", maximum=DAY_S)
_REST = replace(MINUTES, minimum=0)
_SHIFTS = {"": (False, False), "start": (True, False), "end": (False, True), "both": (True, True)}
_FIRST = ("group", "divisibility", "kind", "currency", "name")
CONTROL_OF = {
    **dict.fromkeys(("product", "zone"), "group"),
    **dict.fromkeys(("shifts_start", "shifts_end"), "shift"),
}
"""For the attributes that have none of their own name."""


def _choice(label: Any, code: Any, choices: Mapping[Any, Any]) -> forms.TypedChoiceField:
    return forms.TypedChoiceField(
        label=label,
        choices=choices.items(),
        coerce=code,
        required="" not in choices,
        empty_value=None,
    )


def texts_of(traits: Traits) -> dict[str, str]:
    """Return what each control shows."""
    shift = next(k for k, v in _SHIFTS.items() if v == (traits.shifts_start, traits.shifts_end))
    names = (name for name in LineForm.base_fields if name != "shift")
    values = {name: getattr(traits, name) for name in names} | {"shift": shift}
    return {name: "" if value is None else str(value) for name, value in values.items()}


class LineForm(forms.Form):
    """The rules judge what is chosen here, so that their words reach the page too."""

    group = forms.CharField(required=False, strip=False, max_length=200, widget=forms.Select)
    divisibility = _choice(
        _("May be activated"),
        Divisibility,
        {
            Divisibility.DIVISIBLE: _("In any part"),
            Divisibility.INDIVISIBLE: _("All or nothing"),
            Divisibility.MINIMUM: _("From a minimum"),
        },
    )
    kind = _choice(
        _("Open to"),
        BidKind,
        {
            BidKind.DIRECT: _("Scheduled and direct"),
            BidKind.SCHEDULED: _("Scheduled only"),
            BidKind.NON_STANDARD: _("Non-standard"),
            BidKind.PERIOD_SHIFT: _("Period shift only"),
        },
    )
    currency = forms.CharField(label=_("Currency"), max_length=3, widget=forms.Select)
    name = NameField(label=_("Name"), required=False)
    shift = _choice(
        _("Period shift"),
        str,
        {"": _("No"), "start": _("At the start"), "end": _("At the end"), "both": _("At both")},
    )
    activation_s = NumberField(_SECONDS, label=_("Activation (s)"), required=False)
    bundle = _choice(_("Bid group"), Bundle, {"": _("None")} | {b.value: b.label for b in Bundle})
    bundle_id = NameField(label=_("Bid group's name"), required=False, max_length=_ID_CHARS)
    technical_link = NameField(label=_("Technical link"), required=False, max_length=_ID_CHARS)
    rest_minutes = NumberField(_REST, label=_("Rest (min)"), required=False)
    duration_minutes = NumberField(MINUTES, label=_("Longest run (min)"), required=False)
    conditional = _choice(
        _("Conditional links"),
        Conditional,
        {
            "": _("None"),
            Conditional.UNAVAILABLE_IF: _("Unavailable if"),
            Conditional.AVAILABLE_IF: _("Available if"),
        },
    )
    technology = forms.CharField(required=False, max_length=3, widget=forms.HiddenInput)

    def __init__(self, day: BidDay, before: Traits, key: str, data: Mapping[str, Any]) -> None:
        """A control that is not in `data` stays as it was."""
        self._before, self._shown = before, texts_of(before)
        self._typed = {name: data.get(f"{key}-{name}", text) for name, text in self._shown.items()}
        whole = {f"{key}-{name}": text for name, text in self._typed.items()}
        super().__init__(whole, prefix=key, use_required_attribute=False)
        terms, structure = day.rulebook.activation, day.rulebook.entry.structure
        self.fields["group"].label = structure.noun.capitalize() if structure else _("Resources")
        self._offer("group", (pool.group for pool in day.pools((before.product, before.zone))))
        self._offer("currency", [day.rulebook.currency, *["EUR"] * terms.takes_euro_bids])
        unused = ["currency"] * (len(self.fields["currency"].widget.choices) == 1)
        if ActivationKind.PERIOD_SHIFT not in terms.ordered_kinds and not self._typed["shift"]:
            unused.append("shift")
        for name in unused:
            del self.fields[name]

    def _offer(self, name: str, values: Iterable[str]) -> None:
        offered = dict.fromkeys([*values, self._shown[name], self._typed[name]])
        self.fields[name].widget.choices = [(own, own or _("Any in the zone")) for own in offered]

    def full_clean(self) -> None:
        """What came by file or message is kept as it is, even if it could not be typed so."""
        super().full_clean()
        for name in [name for name in self.errors if self._typed[name] == self._shown[name]]:
            del self.errors[name]

    @property
    def traits(self) -> Traits:
        self.is_valid()
        changed = {n: v for n, v in self.cleaned_data.items() if self._typed[n] != self._shown[n]}
        if "shift" in changed:
            changed["shifts_start"], changed["shifts_end"] = _SHIFTS[changed.pop("shift") or ""]
        if changed.get("bundle", "") is None:
            changed["bundle_id"] = ""
        return replace(self._before, **changed)

    @property
    def first_fields(self) -> list[forms.BoundField]:
        return [field for field in self.visible_fields() if field.name in _FIRST]

    @property
    def further_fields(self) -> list[forms.BoundField]:
        return [field for field in self.visible_fields() if field.name not in _FIRST]

    @property
    def uses_further_fields(self) -> bool:
        return any(
            self._typed[field.name] or "aria-invalid" in field.field.widget.attrs
            for field in self.further_fields
        )
