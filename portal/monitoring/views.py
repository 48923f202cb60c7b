from collections.abc import Iterator
from datetime import datetime

import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import get_token
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_POST

from portal.core import clock
from portal.core.access import STAFF, Actor, Right, page_for
from portal.core.commands.declaring import Button
from portal.core.forms import button_action
from portal.core.registry import Todo
from portal.core.tables import MINOR, MomentColumn, StateColumn, Table, table_page
from portal.monitoring import health, operations
from portal.monitoring.troubles import Kind, State, Trouble, narrowed, troubles_of, unseen


class TroubleFilter(forms.Form):
    kind = forms.ChoiceField(
        label=_("Kind"), required=False, choices=[("", _("All")), *Kind.choices]
    )
    state = forms.ChoiceField(
        label=_("State"), required=False, choices=[("", _("All")), *State.choices]
    )


class TroubleTable(Table):
    is_prose = True
    title = tables.Column(verbose_name=_("What"), linkify=lambda record: record.url or None)
    kind = tables.Column(verbose_name=_("Kind"), attrs=MINOR)
    state = StateColumn(State.choices, verbose_name=_("State"))
    since = MomentColumn(verbose_name=_("Since"))
    detail = tables.Column(verbose_name=_("Details"), orderable=False)
    key = tables.Column(
        verbose_name=_("Actions"),
        orderable=False,
        exclude_from_export=True,
        attrs={"cell": {"class": "buttons-cell"}},
    )

    def render_kind(self, value: Kind) -> str:
        return str(value.label)

    def render_key(self, record: Trouble) -> str:
        if record.retry_right not in self.request.actor.rights:
            return ""
        context = {"trouble": record, "csrf_token": get_token(self.request)}
        return render_to_string("monitoring/retry.html", context)


@page_for(STAFF)
def work(request: HttpRequest, actor: Actor) -> HttpResponse:
    form, troubles = TroubleFilter(request.GET), troubles_of(actor, clock.now())
    may_mark = Right.ADMINISTER in actor.rights and unseen(actor, troubles)
    mark = Button(_("Mark as seen"), reverse("monitoring:mark_seen"), posts=True)
    return table_page(
        request,
        "monitoring/work.html",
        TroubleTable(narrowed(troubles, **form.cleaned_data) if form.is_valid() else troubles),
        name="late-and-failed-work",
        filters=form,
        buttons=[mark] if may_mark else [],
        checks=health.checks(),
        title=_("Late and failed work"),
        lead=_("What Kvart should have done by now, the oldest first."),
        empty=_("Nothing is late, and nothing has failed."),
    )


@page_for(STAFF)
@require_POST
def retry(request: HttpRequest, actor: Actor) -> HttpResponse:
    def operation() -> str:
        job = operations.retry_work(actor=actor, key=request.POST.get("key", ""), now=clock.now())
        return _("%(job)s is sent to the workers.") % {"job": job}

    return button_action(request, operation, reverse("monitoring:work"))


@page_for(STAFF)
@require_POST
def mark_seen(request: HttpRequest, actor: Actor) -> HttpResponse:
    def operation() -> str:
        operations.mark_seen(actor=actor, now=clock.now())
        return str(_("Marked as seen. The to-do returns when something else goes wrong."))

    return button_action(request, operation, reverse("monitoring:work"))


def todos(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not actor.is_staff or Right.ADMINISTER not in actor.rights:
        return
    if found := unseen(actor, troubles_of(actor, now)):
        title = ngettext(
            "Look into %d piece of late or failed work",
            "Look into %d pieces of late or failed work",
            len(found),
        )
        yield Todo(
            kind="work.troubled",
            title=title % len(found),
            consequence=f"{found[0].title}. {found[0].detail}",
            action=str(_("See the list")),
            url=reverse("monitoring:work"),
            right=Right.ADMINISTER,
        )
