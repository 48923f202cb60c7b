"""Which BSP and day a page is about: staff choose the BSP, and a BSP sees itself."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.forms import RecordField
from portal.core.forms import DayField
from portal.parties.models import Party


class _Choice(forms.Form):
    day = DayField(label=_("Day"), required=False)

    def __init__(self, data: Any, bsps: dict[int, Party], actor: Actor) -> None:
        super().__init__(data)
        if actor.is_staff:
            choices = [(pk, party.name) for pk, party in bsps.items()]
            self.fields["party_id"] = RecordField(label=_("BSP"), required=False, choices=choices)
            self.order_fields(["party_id"])


def chosen_bsp(request: HttpRequest, actor: Actor) -> tuple[forms.Form, Party | None, date]:
    bsps = {party.pk: party for party in Party.objects.visible_to(actor).filter(is_bsp=True)}
    first, today = next(iter(bsps), None), clock.today()
    asked = request.GET.dict() | {
        "party_id": request.GET.get("party_id") or first,
        "day": request.GET.get("day") or today,
    }
    form = _Choice(asked, bsps, actor)
    form.is_valid()
    chosen = form.cleaned_data.get("party_id") if actor.is_staff else first
    return form, bsps.get(chosen or 0), form.cleaned_data.get("day", today)
