from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.breaches.models import Breach
from portal.core.access import STAFF_AND_PARTIES, Actor, page_for
from portal.core.commands.declaring import Commands, Subject
from portal.core.pages import record_page


@page_for(STAFF_AND_PARTIES)
def breach_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    breach = get_object_or_404(Breach.objects.visible_to(actor), pk=pk)
    commands = Commands("breaches:breaches", Subject(Breach, "breach_id"))
    return record_page(request, actor, breach, commands, facts=[(_("Notice"), breach.text)])
