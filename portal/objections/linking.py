"""Where objections show on other areas' pages, at home and in the queue."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from urllib.parse import urlencode

from django.db.models import F
from django.utils.translation import gettext as _

from portal.core.access import Actor, Right
from portal.core.commands.declaring import Button
from portal.core.registry import Case, Todo
from portal.invoices.extending import Flag, Link
from portal.invoices.models import Invoice, InvoiceLine
from portal.objections.commands import OBJECTIONS
from portal.objections.models import ObjectedDay, Objection, ObjectionQuerySet
from portal.runs.models import Run, Statement
from settlement.periods import format_local, to_utc

_LINKED = 3


def _links(objections: ObjectionQuerySet) -> list[Button]:
    return [Button(str(one), one.get_absolute_url()) for one in objections[:_LINKED]]


def invoice_buttons(actor: Actor, record: Invoice | InvoiceLine) -> list[Button]:
    own = Objection.objects.visible_to(actor)
    if isinstance(record, Invoice):
        return _links(own.filter(line__invoice=record))
    return [*OBJECTIONS.buttons(actor, record), *_links(own.filter(line=record))]


def statement_buttons(actor: Actor, statement: Statement, start: int | None) -> list[Button]:
    buttons = OBJECTIONS.buttons(actor, statement)
    own = Objection.objects.visible_to(actor).filter(
        party=statement.party_id, days__day=statement.run.day
    )
    if start is not None:
        query = urlencode({"period": format_local(start)})
        buttons = [button._replace(url=f"{button.url}?{query}") for button in buttons]
        own = own.filter(period_start=to_utc(start))
    return [*buttons, *_links(own)]


def causes(actor: Actor, line: InvoiceLine, run_ids: Sequence[int]) -> Iterator[Link]:
    corrected = ObjectedDay.objects.filter(
        party=line.invoice.party_id, objection__role=line.invoice.role, to_run__isnull=False
    )
    runs = list(Run.objects.filter(pk__in=run_ids).values_list("day", "number"))
    spans = corrected.annotate(first=F("from_run__number"), last=F("to_run__number"))
    ids = [
        one.objection_id
        for one in spans.filter(day__in=[day for day, _number in runs])
        if any(day == one.day and one.first < number <= one.last for day, number in runs)
    ]
    for objection in Objection.objects.visible_to(actor).filter(pk__in=ids):
        yield Link(_("%s, which was upheld") % objection, objection.get_absolute_url())


def flags(drafts: Sequence[Invoice]) -> Iterator[Flag]:
    found = list(Objection.objects.unfinished().filter(party__in={d.party_id for d in drafts}))
    for draft in drafts:
        for one in found:
            if (one.party_id, one.role) == (draft.party_id, draft.role):
                text = f"{one}: {one.about}. {one.get_state_display()}."
                yield Flag(draft.pk, "objection", text, one.get_absolute_url())


def cases(actor: Actor, now: datetime) -> Iterator[Case]:
    undecided = Objection.objects.visible_to(actor).filter(state=Objection.State.OPEN)
    for objection in undecided.select_related("party"):
        title = (
            _("Judge a late objection: %s") if objection.is_late else _("Decide an objection: %s")
        )
        yield Case(
            kind="objection",
            title=title % objection.about,
            party=objection.party.name,
            url=objection.get_absolute_url(),
            received_at=objection.raised_at,
        )


def corrections_to_make(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not actor.is_staff:
        return
    waiting = Objection.objects.visible_to(actor).filter(state=Objection.State.WAITING)
    for objection in waiting.select_related("party"):
        yield Todo(
            kind="objection.correct",
            title=_("Correct what %(party)s objected to: %(about)s")
            % {"party": objection.party, "about": objection.about},
            consequence=_("It is upheld, but no invoice has the difference until a run makes it."),
            action=_("See the objection"),
            url=objection.get_absolute_url(),
            right=Right.FINANCE,
        )
