"""What a party does: object, write, and withdraw (RUN-3)."""

from collections.abc import Collection
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import PARTIES, STAFF_AND_PARTIES, Actor, Right
from portal.core.attachments import Document
from portal.core.formatting import date_label, day_label, span_label
from portal.core.refusals import Conflict, Refused
from portal.invoices.models import InvoiceLine
from portal.markets.operating import operation
from portal.objections import talking
from portal.objections.disputed import Disputed
from portal.objections.models import ObjectedDay, Objection
from portal.runs.models import Statement
from settlement.disputes.deadlines import Topic
from settlement.periods import day_periods, to_instant

_by_the_party = operation(PARTIES, Right.FINANCE)


def tell(action: str, summary: str, objection: Objection, actor: Actor, now: datetime) -> None:
    audit.announce(
        f"objection.{action}",
        summary,
        actor=actor,
        subject=objection,
        at=now,
        party_id=objection.party_id,
        to=audit.other_side(actor, objection.party_id),
    )


def _require_new(objection: Objection, days: Collection[date]) -> None:
    alike = Objection.objects.unfinished().filter(
        line=objection.line,
        statement=objection.statement,
        period_start=objection.period_start,
        topic=objection.topic,
    )
    if other := (alike.filter(days__day__in=days) if days else alike).first():
        raise Conflict(_("%(other)s is about the same. Add a message to it.") % {"other": other})


def _raise(
    objection: Objection,
    disputed: Disputed,
    days: Collection[date],
    document: Document | None,
    actor: Actor,
) -> Objection:
    if disputed.obstacle:
        raise Conflict(disputed.obstacle)
    if objection.topic not in disputed.roles:
        message = _("Choose one of %(choices)s.") % {"choices": ", ".join(disputed.roles)}
        raise Refused("RUN-3", message, field="topic")
    if not objection.text.strip():
        raise Refused("RUN-3", _("Say what is wrong."), field="text")
    _require_new(objection, days)
    topic, now = Topic(objection.topic), objection.raised_at
    deadlines = [one for one in disputed.deadlines(topic) if one.day is None or one.day in days]
    assert actor.party_id is not None
    objection.tso_id, objection.party_id = actor.tso_id, actor.party_id
    objection.role = disputed.roles[topic]
    objection.deadline = min((one.at for one in deadlines if one.at), default=None)
    objection.is_late = any(one.has_passed(now) for one in deadlines)
    objection.save()
    ObjectedDay.objects.bulk_create(
        ObjectedDay(
            objection=objection,
            party_id=actor.party_id,
            day=one.day,
            deadline=one.at,
            from_run=disputed.runs[one.day],
        )
        for one in deadlines
        if one.day
    )
    talking.attach(document, objection, actor, now)
    text = _("%(party)s objects to: %(about)s")
    if objection.is_late:
        text = _("%(party)s objects, after the deadline, to: %(about)s")
    tell(
        "raised", text % {"party": objection.party, "about": objection.about}, objection, actor, now
    )
    return objection


@_by_the_party
def object_to_line(
    *,
    actor: Actor,
    line_id: int,
    topic: str,
    days: Collection[date] = (),
    text: str,
    document: Document | None = None,
    now: datetime,
) -> Objection:
    """Without `days` it is about all that the line sums."""
    line = InvoiceLine.objects.visible_to(actor).get(pk=line_id)
    disputed = Disputed.of(line)
    if foreign := set(days) - disputed.runs.keys():
        message = _("The line has no amount for %(day)s.") % {"day": date_label(min(foreign))}
        raise Refused("RUN-3", message, field="days")
    about = f"{line.invoice}, {line.text}"
    objection = Objection(line=line, topic=topic, about=about, text=text, raised_at=now)
    return _raise(objection, disputed, days or list(disputed.runs), document, actor)


@_by_the_party
def object_to_statement(
    *,
    actor: Actor,
    statement_id: int,
    topic: str,
    period: datetime | None = None,
    text: str,
    document: Document | None = None,
    now: datetime,
) -> Objection:
    """`period` is the start of the one period that it is about."""
    statement = Statement.objects.visible_to(actor).listed().get(pk=statement_id)
    day, period_s = statement.run.day, statement.run.book.period_s
    about = _("Statement for %(day)s") % {"day": day_label(day)}
    if period:
        if (start := to_instant(period)) not in day_periods(day, period_s):
            message = _("Give the start of a period of %(minutes)d minutes on %(day)s.")
            message %= {"minutes": period_s // 60, "day": date_label(day)}
            raise Refused("RUN-3", message, field="period")
        about += f", {span_label(start, start + period_s)}"
    objection = Objection(
        statement=statement, period_start=period, topic=topic, about=about, text=text, raised_at=now
    )
    return _raise(objection, Disputed.of(statement), [day], document, actor)


def in_state(state: str, actor: Actor, objection_id: int) -> Objection:
    objection = Objection.objects.visible_to(actor).get(pk=objection_id)
    if objection.state != state:
        message = _("That cannot be done to the objection now. Its state is: %(state)s.")
        raise Conflict(message % {"state": objection.get_state_display()})
    return objection


@_by_the_party
def withdraw_objection(*, actor: Actor, objection_id: int, now: datetime) -> Objection:
    objection = in_state(Objection.State.OPEN, actor, objection_id)
    objection.state, objection.decided_at = Objection.State.WITHDRAWN, now
    objection.save()
    summary = _("%(objection)s is withdrawn by %(party)s")
    summary %= {"objection": objection, "party": objection.party}
    tell("withdrawn", summary, objection, actor, now)
    return objection


@operation(STAFF_AND_PARTIES, Right.FINANCE)
def send_message(
    *, actor: Actor, objection_id: int, text: str, document: Document | None = None, now: datetime
) -> Objection:
    objection = Objection.objects.visible_to(actor).get(pk=objection_id)
    talking.send(text, document, objection, actor, now)
    return objection
