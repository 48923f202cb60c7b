"""The queries of the pages here. The API reads its own with the same forms."""

from decimal import Decimal
from itertools import groupby
from typing import Any

from django import forms
from django.utils import dateformat
from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor
from portal.core.formatting import date_label
from portal.core.forms import DayField, MomentField, NumberField
from portal.markets.forms import PARAMETER_VALUE
from portal.markets.models import Tso
from portal.parties.models import Party
from portal.runs.insight import trying
from portal.runs.insight.comparing import comparable_runs
from portal.runs.models import Run
from settlement.codes import Charge
from settlement.insight.differences import FILES
from settlement.money import format_trimmed
from settlement.periods import to_instant
from settlement.rulebooks import get_rulebook

_ALL = ("", _("All"))


def file_label(file: str) -> str:
    special = {"mari": "MARI", "fcr_plans": "FCR plans", "day_ahead": "Day-ahead"}
    return special.get(file, file.replace("_", " ").capitalize())


def _id(label: Any, *, required: bool = False) -> forms.IntegerField:
    """Any id passes, so that another's record answers 404 as one that does not exist does."""
    return forms.IntegerField(
        label=label, required=required, min_value=1, max_value=10**18, widget=forms.HiddenInput
    )


class Query(forms.Form):
    def __init__(self, data: Any, actor: Actor) -> None:
        super().__init__(data)
        self.actor, self.tso = actor, Tso.objects.get(pk=actor.tso_id)
        if "zone" in self.fields:
            zones = [_ALL, *((zone, zone) for zone in self.tso.zones)]
            self.fields["zone"] = forms.ChoiceField(label=_("Zone"), choices=zones, required=False)

    def offer(self, name: str, choices: list[Any]) -> None:
        self.fields[name].widget = forms.Select(choices=choices)

    def offer_parties(self, empty: Any, **role: bool) -> None:
        if self.actor.is_staff:
            parties = Party.objects.visible_to(self.actor).filter(**role).order_by("name")
            self.offer("party_id", [("", empty), *parties.values_list("pk", "name")])

    def given(self, *names: str) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in names}


class CompareQuery(Query):
    before = _id(_("Before"))
    after = _id(_("After"), required=True)
    party_id = _id(_("Party"))

    @property
    def runs(self) -> dict[str, Any]:
        return self.given("before", "after", "party_id")

    def offer_runs(self) -> None:
        runs = comparable_runs(self.actor).values_list("pk", "day", "number", "kind")
        text = _("%(day)s, run %(number)d (%(kind)s)")
        kinds = {kind.value: kind.label.lower() for kind in Run.Kind}
        months = [
            (
                dateformat.format(month, "F Y"),
                [
                    (pk, text % {"day": date_label(day), "number": number, "kind": kinds[kind]})
                    for pk, day, number, kind in group
                ],
            )
            for month, group in groupby(runs, lambda run: run[1].replace(day=1))
        ]
        self.offer("before", [("", _("The day's run before")), *months])
        self.offer("after", [("", _("Choose a run")), *months])


class LinesQuery(CompareQuery):
    zone = forms.CharField(required=False)
    charge = forms.ChoiceField(
        label=_("Charge"), choices=[_ALL, *((c.value, c.label) for c in Charge)], required=False
    )


class InputsQuery(CompareQuery):
    file = forms.ChoiceField(
        label=_("File"), choices=[_ALL, *((f, file_label(f)) for f in FILES)], required=False
    )
    zone = forms.CharField(required=False)
    start = MomentField(label=_("Period from"), required=False)
    hourly = forms.BooleanField(label=_("Its whole hour"), required=False)

    @property
    def narrowing(self) -> dict[str, Any]:
        start = self.cleaned_data["start"]
        return self.given("file", "zone", "hourly") | {"start": start and to_instant(start)}


class TrialQuery(Query):
    first_day = DayField(label=_("From"))
    last_day = DayField(label=_("To"))
    rulebook = forms.CharField(required=False)
    by = forms.ChoiceField(
        label=_("Difference by"),
        choices=[
            ("party", _("Party")),
            ("charge", _("Party and charge")),
            ("day", _("Party and day")),
        ],
        required=False,
    )

    def __init__(self, data: Any, actor: Actor) -> None:
        super().__init__(data, actor)
        books = self.tso.available_rulebooks
        self.fields["rulebook"] = forms.ChoiceField(
            label=_("Rulebook"),
            choices=[("", _("As settled")), *((book.key, book.key) for book in books)],
            required=False,
        )
        self.parameters = {p.name: p for book in books for p in trying.triable(book)}
        for name, parameter in self.parameters.items():
            units = dict.fromkeys(b.unit(parameter.unit) for b in books if b.parameter(name))
            label = f"{parameter.label} ({', '.join(units)})" if parameter.unit else parameter.label
            self.fields[name] = NumberField(PARAMETER_VALUE, label=label, required=False)

    @property
    def terms(self) -> dict[str, Any]:
        key, typed = self.cleaned_data["rulebook"], self.given(*self.parameters)
        return self.given("first_day", "last_day") | {
            "rulebook": get_rulebook(key) if key else None,
            "values": {n: Decimal(format_trimmed(v)) for n, v in typed.items() if v is not None},
        }

    @property
    def grouping(self) -> str:
        return self.cleaned_data["by"] or "party"


class ImbalanceQuery(Query):
    party_id = _id(_("BRP"))
    first_day = DayField(label=_("From"), required=False)
    last_day = DayField(label=_("To"), required=False)
    zone = forms.CharField(required=False)


class ReportQuery(Query):
    party_id = _id(_("BSP"))
    run_id = _id(_("Run"))
