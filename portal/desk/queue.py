"""Everything that waits for a decision by staff, by its deadline."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from portal.core import clock, registry
from portal.core.access import STAFF, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.registry import Case, Todo
from portal.core.tables import MINOR, MINOR_NOWRAP, DeadlineColumn, MomentColumn, Table, table_page

MINE, NOBODYS = "mine", "nobodys"


def kinds() -> list[tuple[str, Any]]:
    return [(kind, source.label) for kind, source in registry.case_sources.items()]


def narrowed(
    cases: list[Case], actor: Actor, *, kind: str = "", party: str = "", taken: str = ""
) -> list[Case]:
    taker = {MINE: actor.name, NOBODYS: ""}
    return [
        case
        for case in cases
        if kind in ("", case.kind)
        and party.casefold() in case.party.casefold()
        and case.taken_by == taker.get(taken, case.taken_by)
    ]


class QueueFilter(forms.Form):
    party = forms.CharField(label=_("Company"), required=False)
    kind = forms.ChoiceField(
        label=_("Kind"), required=False, choices=lambda: [("", _("All")), *kinds()]
    )
    taken = forms.ChoiceField(
        label=_("Taken by"),
        required=False,
        choices=[("", _("All")), (MINE, _("Me")), (NOBODYS, _("Nobody"))],
    )


class QueueTable(Table):
    is_prose = True
    party = tables.Column(verbose_name=_("Company"))
    title = tables.Column(verbose_name=_("What"), linkify=lambda record: record.url)
    deadline = DeadlineColumn(verbose_name=_("Deadline"), orderable=False)
    rule = tables.Column(verbose_name=_("Rule"), attrs=MINOR_NOWRAP)
    received_at = MomentColumn(verbose_name=_("Received"), attrs=MINOR)
    taken_by = tables.Column(verbose_name=_("Taken by"), attrs=MINOR)


@page_for(STAFF)
def queue(request: HttpRequest, actor: Actor) -> HttpResponse:
    form, cases = QueueFilter(request.GET), registry.cases_of(actor, clock.now())
    counts = Counter(case.kind for case in cases)
    return table_page(
        request,
        "components/list_page.html",
        QueueTable(narrowed(cases, actor, **form.cleaned_data) if form.is_valid() else cases),
        name="queue",
        filters=form,
        # What has no deadline would otherwise lie unseen behind forty applications.
        buttons=[
            Button(f"{label} ({counts[kind]})", f"{request.path}?kind={kind}")
            for kind, label in kinds()
            if counts[kind]
        ],
        is_small=True,
        title=_("Queue"),
        lead=_("What waits for a decision: by deadline, and then the oldest first."),
        empty=_("Nothing is waiting."),
    )


def todos(actor: Actor, now: datetime) -> Iterator[Todo]:
    """One for each kind, so that forty applications do not bury the rest of the home page."""
    cases = registry.cases_of(actor, now) if actor.is_staff else []
    for kind, source in registry.case_sources.items():
        if waiting := [case for case in cases if case.kind == kind]:
            first, more = waiting[0], len(waiting) - 1
            text = str(_("The company waits for your answer."))
            if first.deadline:
                text = _("After the deadline the TSO is late (%(rule)s).") % {"rule": first.rule}
            rest = ngettext("%(count)d more is waiting.", "%(count)d more are waiting.", more)
            yield Todo(
                kind=f"queue.{kind}",
                title=f"{first.party}: {first.title}",
                consequence=f"{text} {rest % {'count': more}}" if more else str(text),
                action=str(_("Open the queue") if more else _("Open the case")),
                url=f"{reverse('desk:queue')}?kind={kind}" if more else first.url,
                deadline=first.deadline,
                right=source.right,
            )
