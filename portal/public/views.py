from itertools import groupby
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import actor_of, open_page
from portal.core.downloads import TABLE_FORMATS, table_download
from portal.core.forms import DayField
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.public.rules import RuleInForce, rules_on


class RulesForm(forms.Form):
    field_order = ["tso"]
    day = DayField(label=_("Delivery day"))
    search = forms.CharField(label=_("Key or word"), required=False)


@open_page
def rule_list(request: HttpRequest) -> HttpResponse:
    tsos, actor = {tso.country: tso for tso in Tso.objects.all()}, actor_of(request)
    own = next((c for c, tso in tsos.items() if not actor or tso.pk == actor.tso_id), "")
    defaults: dict[str, Any] = {"tso": own, "day": clock.today(), "search": ""}
    form = RulesForm({name: request.GET.get(name) or value for name, value in defaults.items()})
    choices = [(country, tso.name) for country, tso in tsos.items()]
    form.fields["tso"] = forms.ChoiceField(label=_("TSO"), choices=choices, required=bool(tsos))
    form.order_fields(form.field_order)
    form.is_valid()
    chosen = defaults | form.cleaned_data
    tso = tsos.get(chosen["tso"])
    rulebook, rules = rules_on(Calendar(tso.pk if tso else 0), chosen["day"])
    word = chosen["search"].casefold()
    rules = [found for found in rules if word in " ".join(found.rule[:4]).casefold()]
    if (extension := request.GET.get("download", "")) in TABLE_FORMATS:
        header = [
            str(text) for text in (_("Key"), _("Rule"), _("In force"), _("Source"), _("Values"))
        ]
        return table_download(f"rules-{chosen['day']}", extension, header, map(_row, rules))
    context = {
        "filters": form,
        "tso": tso,
        "day": chosen["day"],
        "rulebook": rulebook,
        "topics": [(topic, list(group)) for topic, group in groupby(rules, lambda r: r.rule.topic)],
    }
    return render(request, "public/rules.html", context)


def _row(found: RuleInForce) -> list[str]:
    values = (
        f"{v.parameter.name} = {v.value} {v.unit}".strip() + " (assumed)" * v.is_assumed
        for v in found.values
    )
    in_force = str(_("yes") if found.in_force else _("no"))
    return [found.rule.key, found.rule.title, in_force, found.source, "; ".join(values)]
