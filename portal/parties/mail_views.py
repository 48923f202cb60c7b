from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import ALL_ROLES, Actor, page_for
from portal.core.forms import form_page, posted
from portal.parties.mail_topics import SECURITY, TOPICS, choose_mail, mailed_topics


@page_for(ALL_ROLES)
def mail_choices(request: HttpRequest, actor: Actor) -> HttpResponse:
    def choose(**wanted: bool) -> tuple[str, str]:
        choose_mail(actor=actor, wanted=wanted, now=clock.now())
        return _("Your mail choices are saved."), request.path

    form = forms.Form(posted(request), initial=mailed_topics(actor))
    for topic in TOPICS:
        form.fields[topic.key] = forms.BooleanField(
            label=topic.label, help_text=topic.covers, required=False, disabled=topic is SECURITY
        )
    lead = _(
        "Tick what %(email)s is to get by mail, from all the companies that you work for. "
        "Notifications and to-dos show everything regardless, and deadlines run all the same."
    )
    return form_page(
        request,
        form,
        choose,
        title=_("Mail choices"),
        lead=lead % {"email": actor.name},
        submit=_("Save"),
    )
