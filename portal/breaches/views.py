from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Value
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from portal.breaches.commands import BREACHES, SANCTIONS, what_can_follow
from portal.breaches.models import FINDINGS, MEASURES, SANCTION_STATES, Breach, Sanction
from portal.core import clock, notifications
from portal.core.access import STAFF_AND_PARTIES, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.formatting import date_label, deadline_label, moment_label
from portal.core.pages import CommandsColumn, list_page, party_column, record_page
from portal.core.tables import MINOR, MomentColumn, OwnedFilter, Table, badge
from portal.invoices.models import Invoice
from portal.objections.talking import thread_context
from settlement.disputes.sanctions import ADVERSE


def _state(breach: Breach, now: datetime) -> tuple[str, str]:
    """Return the badge's tone and words."""
    if breach.finding:
        return "broken" if breach.finding in ADVERSE else "decided", breach.get_finding_display()
    if breach.is_heard(now) and not breach.answered_at:
        return "overdue", str(_("No answer in time"))
    return "waiting", breach.get_state_display()


class BreachTable(Table):
    is_prose = True
    id = tables.Column(verbose_name=_("Notice"), linkify=True)
    party = party_column()
    role = tables.Column(verbose_name=_("Role"), attrs=MINOR)
    notified_at = MomentColumn(verbose_name=_("Notified"), attrs=MINOR)
    answer_by = MomentColumn(verbose_name=_("Answer by"), attrs=MINOR)
    state = tables.Column(verbose_name=_("State"))

    @cached_property
    def now(self) -> datetime:
        return clock.now()

    def render_id(self, record: Breach) -> str:
        return str(record)

    def render_role(self, record: Breach) -> str:
        return record.role.upper()

    def render_answer_by(self, record: Breach) -> str:
        return deadline_label(record.answer_by)

    def render_state(self, record: Breach) -> str:
        return badge(*reversed(_state(record, self.now)))

    def value_state(self, record: Breach) -> str:
        return _state(record, self.now)[1]


class BreachFilter(OwnedFilter):
    ground = django_filters.ChoiceFilter(label=_("Ground"), choices=Breach.Ground.choices)
    state = django_filters.ChoiceFilter(label=_("State"), choices=Breach.State.choices)
    finding = django_filters.ChoiceFilter(label=_("Finding"), choices=FINDINGS)


@page_for(STAFF_AND_PARTIES)
def breach_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    choose = Button(_("Choose a company to notify"), reverse("parties:parties"))
    return list_page(
        request,
        actor,
        BreachTable,
        Breach.objects.visible_to(actor).select_related("party"),
        filters=BreachFilter,
        title=_("Breaches"),
        lead=_("Notices of a breach of the terms, with the answer and the decision (SAN-1)."),
        empty=_("No breach has been notified."),
        buttons=[choose] if BREACHES["new"].access.allows(actor) else [],
    )


def _force_majeure(breach: Breach) -> str:
    began, told = breach.force_majeure_began_on, breach.force_majeure_told_on
    if not (began and told):
        return ""
    days = (told - began).days
    return ngettext(
        "Began on %(began)s. The party says that it told the TSO on %(told)s, after %(days)d day.",
        "Began on %(began)s. The party says that it told the TSO on %(told)s, after %(days)d days.",
        days,
    ) % {"began": date_label(began), "told": date_label(told), "days": days}


def _facts(breach: Breach, actor: Actor) -> Iterator[tuple[Any, Any]]:
    yield _("Company"), breach.party if actor.is_staff else breach.party.name
    yield _("Role"), breach.get_role_display()
    yield _("What happened"), breach.text
    yield _("Notified"), moment_label(breach.notified_at)
    yield _("Answer or remedy by"), deadline_label(breach.answer_by)
    if breach.answered_at:
        label = _("Answered late") if breach.is_answer_late else _("Answered")
        yield label, moment_label(breach.answered_at)
    if breach.is_said_remedied:
        yield _("Remedy"), _("The party says that it is remedied.")
    yield _("Force majeure"), _force_majeure(breach)
    if breach.decided_at:
        yield _("Finding"), f"{breach.get_finding_display()}, {moment_label(breach.decided_at)}"
        yield _("Not excused"), breach.get_unexcused_display()
        yield _("The TSO's reason"), breach.reason


def sanctions_of(actor: Actor) -> Any:
    own: Any = Sanction.objects.visible_to(actor).select_related("party", "extra", "agreement")
    return own.annotate(today=Value(clock.today()))


def invoices_of(sanction: Sanction, actor: Actor) -> list[Invoice]:
    if sanction.extra_id is None:
        return []
    return list(Invoice.objects.visible_to(actor).filter(lines__extra=sanction.extra_id))


def _sanction_badge(sanction: Sanction) -> str:
    state = sanction.state_on(sanction.today)
    return badge(dict(SANCTION_STATES)[state], "suspended" if state == "active" else state)


@page_for(STAFF_AND_PARTIES)
def breach_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    breach, now = get_object_or_404(Breach.objects.visible_to(actor), pk=pk), clock.now()
    notifications.mark_read(actor=actor, url=request.path)
    return record_page(
        request,
        actor,
        breach,
        BREACHES,
        template="breaches/breach.html",
        facts=_facts(breach, actor),
        list_title=_("Breaches"),
        state=_state(breach, now),
        what_can_follow=what_can_follow(breach),
        sanctions=[
            (one, _sanction_badge(one), invoices_of(one, actor), SANCTIONS.buttons(actor, one))
            for one in sanctions_of(actor).filter(breach=breach).order_by("pk")
        ],
        earlier=[(one, _state(one, now)) for one in breach.earlier()[:20]],
        **thread_context(BREACHES, actor, breach),
    )


class SanctionTable(Table):
    is_prose = True
    measure = tables.Column(verbose_name=_("Sanction"), linkify=True)
    party = party_column()
    imposed_at = MomentColumn(verbose_name=_("Imposed"), attrs=MINOR)
    state = tables.Column(verbose_name=_("State"), empty_values=(), orderable=False)
    buttons = CommandsColumn(SANCTIONS)

    def render_measure(self, record: Sanction) -> str:
        return str(record)

    def render_state(self, record: Sanction) -> str:
        return _sanction_badge(record)

    def value_state(self, record: Sanction) -> str:
        return str(dict(SANCTION_STATES)[record.state_on(record.today)])


class SanctionFilter(OwnedFilter):
    measure = django_filters.ChoiceFilter(label=_("Sanction"), choices=MEASURES)


@page_for(STAFF_AND_PARTIES)
def sanction_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        SanctionTable,
        sanctions_of(actor),
        filters=SanctionFilter,
        exclude=() if actor.is_staff else ("buttons",),
        title=_("Sanctions"),
        lead=_("Suspensions, fines, reclaimed payments and ended agreements."),
        empty=_("No sanction has been imposed."),
    )
