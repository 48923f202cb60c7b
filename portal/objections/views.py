from collections.abc import Iterator
from typing import Any

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from portal.core import notifications
from portal.core.access import STAFF_AND_PARTIES, Actor, page_for
from portal.core.formatting import deadline_label, moment_label
from portal.core.pages import list_page, party_column, record_page
from portal.core.tables import MINOR, MomentColumn, OwnedFilter, StateColumn, Table
from portal.objections.commands import OBJECTIONS
from portal.objections.models import TOPICS, Objection
from portal.objections.outcomes import credited_on, outcomes
from portal.objections.talking import thread_context
from settlement.periods import to_instant


class ObjectionTable(Table):
    is_prose = True
    id = tables.Column(
        verbose_name=_("Objection"), linkify=True, attrs={"td": {"class": "text-nowrap"}}
    )
    party = party_column()
    about = tables.Column(verbose_name=_("To"))
    raised_at = MomentColumn(verbose_name=_("Received"), attrs=MINOR)
    is_late = tables.Column(verbose_name=_("Deadline"), attrs=MINOR)
    state = StateColumn(Objection.State.choices, verbose_name=_("State"))

    def render_id(self, record: Objection) -> str:
        return str(record)

    def render_is_late(self, value: bool) -> str:
        return str(_("Late") if value else _("In time"))


class ObjectionFilter(OwnedFilter):
    topic = django_filters.ChoiceFilter(label=_("About"), choices=TOPICS)
    state = django_filters.ChoiceFilter(label=_("State"), choices=Objection.State.choices)


@page_for(STAFF_AND_PARTIES)
def objection_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        ObjectionTable,
        Objection.objects.visible_to(actor).select_related("party"),
        filters=ObjectionFilter,
        title=_("Objections"),
        lead=_("A company objects from an invoice's line, a statement or one of its periods."),
        empty=_("No objection has been made."),
    )


def _source_url(objection: Objection) -> str:
    if objection.line_id:
        return reverse("invoices:line", args=[objection.line_id])
    if objection.period_start:
        return reverse(
            "runs:period", args=[objection.statement_id, to_instant(objection.period_start)]
        )
    return reverse("runs:statement", args=[objection.statement_id])


def _timeliness(objection: Objection) -> str:
    if objection.deadline is None:
        return str(_("In time: it had not been invoiced yet (RUN-3)."))
    text = _("In time: the deadline was %s (RUN-3).")
    if objection.is_late:
        text = _("Late: the deadline was %s (RUN-3).")
    return text % deadline_label(objection.deadline)


def _facts(objection: Objection, actor: Actor) -> Iterator[tuple[Any, Any]]:
    yield _("Company"), objection.party if actor.is_staff else objection.party.name
    yield _("To"), format_html('<a href="{}">{}</a>', _source_url(objection), objection.about)
    yield _("About"), f"{objection.get_topic_display()} ({objection.role.upper()})"
    yield _("What is wrong"), objection.text
    yield _("Received"), f"{moment_label(objection.raised_at)}. {_timeliness(objection)}"
    if objection.decided_at and objection.reason:
        yield _("Decided"), moment_label(objection.decided_at)
        yield _("The TSO's reason"), objection.reason
        yield _("Remedy"), objection.get_remedy_display()
    if extra := objection.extra:
        yield _("Credit"), str(extra)
        waits = (
            _("It was withdrawn.") if extra.withdrawn_at else _("It waits for the next invoice.")
        )
        yield _("Invoice"), credited_on(objection, actor) or waits


@page_for(STAFF_AND_PARTIES)
def objection_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    objection = get_object_or_404(Objection.objects.visible_to(actor), pk=pk)
    notifications.mark_read(actor=actor, url=request.path)
    return record_page(
        request,
        actor,
        objection,
        OBJECTIONS,
        template="objections/objection.html",
        facts=_facts(objection, actor),
        list_title=_("Objections"),
        days=outcomes(objection, actor),
        **thread_context(OBJECTIONS, actor, objection),
    )
