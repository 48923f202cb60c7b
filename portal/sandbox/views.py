from datetime import datetime, timedelta

import django_filters
import django_tables2 as tables
from allauth.account.internal.flows.login import record_authentication
from django import forms
from django.contrib.auth import login, logout
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.defaultfilters import linebreaksbr, urlize
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.core import clock
from portal.core.access import EVERYONE, STAFF, Actor, open_page, page_for
from portal.core.forms import MomentField, form_page, posted
from portal.core.polling import progress_fragment
from portal.core.tables import MINOR, MomentColumn, Table, table_page
from portal.markets.models import Tso
from portal.parties.models import Membership, Party
from portal.parties.sessions import Seat, take_seat
from portal.sandbox import operations
from portal.sandbox.history import FEED_TIME
from portal.sandbox.jumps import JUMPS
from portal.sandbox.logins import ensure_login
from portal.sandbox.models import Mail, Sandbox


class ClockForm(forms.Form):
    now = MomentField(label=_("Move the clock to"), help_text=_("Market time."))


def sign_in_as(request: HttpRequest, membership: Membership) -> None:
    login(request, membership.user)
    record_authentication(request, membership.user, "demo")
    take_seat(request, Seat(membership))


@open_page
@require_POST
def sign_in(request: HttpRequest, country: str, pk: int | None = None) -> HttpResponse:
    tso = get_object_or_404(Tso, country=country)
    party = get_object_or_404(Party, pk=pk, tso=tso) if pk is not None else None
    is_colleague = party is None and "colleague" in request.POST
    sign_in_as(request, ensure_login(tso, party, is_colleague=is_colleague, now=clock.now()))
    return redirect("desk:home")


@open_page
def progress(request: HttpRequest) -> HttpResponse:
    return progress_fragment(request, get_object_or_404(Sandbox)) or redirect("desk:home")


def _jumps(actor: Actor, now: datetime) -> list[tuple[object, datetime | None, object]]:
    return [
        *((jump.label, jump.moment(actor, now), jump.why_not) for jump in JUMPS.values()),
        (_("In an hour"), now + timedelta(hours=1), ""),
        (_("When the next day's data arrives"), clock.next_time_of_day(now, FEED_TIME), ""),
        (_("In a week"), now + timedelta(days=7), ""),
    ]


@page_for(EVERYONE)
def controls(request: HttpRequest, actor: Actor) -> HttpResponse:
    def move(now: datetime) -> tuple[str, str]:
        operations.move_clock(actor=actor, now=now)
        return "", request.path

    return form_page(
        request,
        ClockForm(posted(request)),
        move,
        template="sandbox/controls.html",
        sandbox=get_object_or_404(Sandbox),
        jumps=_jumps(actor, clock.now().replace(microsecond=0)) if actor.is_staff else [],
    )


@page_for(STAFF)
def reset(request: HttpRequest, actor: Actor) -> HttpResponse:
    def start() -> tuple[str, str]:
        operations.reset_sandbox(actor=actor)
        logout(request)
        return "", reverse("account_login")

    return form_page(
        request,
        forms.Form(posted(request)),
        start,
        title=_("Reset the demo"),
        lead=_(
            "This erases everything that was done in the demo, for all three TSOs, sets the clock "
            "back to real time and signs everyone out. The demo's own logins and tokens stay valid."
        ),
        submit=_("Erase and start again"),
        is_destructive=True,
        back=reverse("sandbox:controls"),
    )


class MailTable(Table):
    is_prose = True
    to = tables.Column(verbose_name=_("To"))
    body = tables.Column(verbose_name=_("Mail"), orderable=False, attrs={"td": {"class": "mail"}})
    at = MomentColumn(verbose_name=_("Sent"), attrs=MINOR)

    def render_body(self, value: str) -> str:
        return linebreaksbr(urlize(value.strip()))

    def value_body(self, value: str) -> str:
        return value


class MailFilter(django_filters.FilterSet):
    to = django_filters.CharFilter(label=_("To"), lookup_expr="icontains")


@open_page
def inbox(request: HttpRequest) -> HttpResponse:
    found = MailFilter(request.GET, Mail.objects.all())
    table = MailTable(found.qs)
    return table_page(request, "sandbox/inbox.html", table, name="inbox", filters=found.form)
