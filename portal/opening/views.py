from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import STAFF, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.formatting import day_label
from portal.core.models import Import
from portal.invoices.numbering import next_number
from portal.markets.models import Tso
from portal.opening import sheets
from portal.opening.closing import is_open, may_load, why_closed
from portal.opening.commands import OPENING
from portal.opening.totals import holdings

_IMPORTS_SHOWN = 20


@page_for(STAFF)
def overview(request: HttpRequest, actor: Actor) -> HttpResponse:
    tso, buttons = Tso.objects.get(pk=actor.tso_id), OPENING.buttons(actor)
    if can_load := may_load(actor):
        buttons[:0] = [
            Button(_("Load opening data"), reverse("core:new_import", args=["opening"]), "primary"),
            Button(_("Download the template"), reverse("opening:template")),
        ]
    uploads = Import.objects.visible_to(actor).filter(kind="opening").defer("preview")
    context = {
        "buttons": buttons,
        "why_closed": "" if is_open(tso.pk) else why_closed(),
        "may_load": can_load,
        "facts": [
            (_("First day"), day_label(tso.first_day)),
            (_("Next invoice number"), str(next_number(tso.pk))),
        ],
        "holdings": holdings(tso.pk, clock.today()),
        "uploads": uploads[:_IMPORTS_SHOWN],
    }
    return render(request, "opening/overview.html", context)


@page_for(STAFF)
def template(request: HttpRequest, actor: Actor) -> HttpResponse:
    return sheets.template()
