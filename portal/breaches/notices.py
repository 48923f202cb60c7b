"""Giving notice of a breach, and hearing the party (SAN-1)."""

from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.breaches.models import Breach
from portal.core import audit
from portal.core.access import PARTIES, STAFF, STAFF_AND_PARTIES, Actor, Right
from portal.core.attachments import Document
from portal.core.clock import day_of, end_of
from portal.core.formatting import date_label, deadline_label
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from portal.objections import talking
from portal.parties.models import Party
from settlement.disputes.terms import DisputeTerms

by_staff = operation(STAFF, Right.FINANCE)
_by_the_party = operation(PARTIES, Right.FINANCE)


def terms_of(breach: Breach, calendar: Calendar | None = None) -> DisputeTerms:
    """Those of the day of the notice, so that later terms do not sharpen it."""
    calendar = calendar or Calendar(breach.tso_id)
    return calendar.nearest_rulebook(day_of(breach.notified_at)).disputes


def usual_last_day(tso_id: int, today: date) -> date:
    return Calendar(tso_id).days_after(today, "breach_answer_days")


def tell(action: str, summary: str, breach: Breach, actor: Actor, now: datetime) -> None:
    to = audit.other_side(actor, breach.party_id)
    audit.announce(
        f"breach.{action}",
        summary,
        actor=actor,
        subject=breach,
        at=now,
        party_id=breach.party_id,
        # Staff have not seen what Kvart did by itself.
        to=to if actor.user_id else [*to, None],
    )


@by_staff
def open_breach(
    *,
    actor: Actor,
    party_id: int,
    role: str,
    ground: str,
    text: str,
    answer_by: datetime | None = None,
    url: str = "",
    key: str = "",
    now: datetime,
) -> Breach:
    """Give notice. A `key` that was given before returns that notice, and changes nothing."""
    party = Party.objects.visible_to(actor).get(pk=party_id)
    if key and (known := Breach.objects.visible_to(actor).filter(key=key).first()):
        return known
    if role not in party.roles & PARTIES:
        raise Refused("", _("The company does not hold this role."), field="role")
    if not text.strip():
        raise Refused("SAN-1", _("Say what the party has done, and against what."), field="text")
    answer_by = answer_by or end_of(usual_last_day(actor.tso_id, day_of(now)))
    if answer_by <= now:
        message = _("The party is owed time to answer. Give today or a later day.")
        raise Refused("SAN-1", message, field="answer_by")
    breach = Breach.objects.create(
        tso_id=actor.tso_id,
        party=party,
        role=role,
        ground=Breach.Ground(ground),
        text=text,
        url=url,
        key=key,
        notified_at=now,
        answer_by=answer_by,
    )
    summary = _("%(breach)s. %(party)s is to answer or remedy it by %(time)s")
    summary %= {"breach": breach, "party": party, "time": deadline_label(answer_by)}
    tell("notified", summary, breach, actor, now)
    return breach


def undecided(actor: Actor, breach_id: int) -> Breach:
    breach = Breach.objects.visible_to(actor).get(pk=breach_id)
    if breach.state == Breach.State.DECIDED:
        raise Conflict(_("The breach has been decided. You can still send a message."))
    return breach


@by_staff
def extend_deadline(
    *, actor: Actor, breach_id: int, answer_by: datetime, reason: str, now: datetime
) -> Breach:
    breach = undecided(actor, breach_id)
    if answer_by <= (least := max(breach.answer_by, now)):
        message = _("A deadline can only be put off. Give a day that ends after %(time)s.")
        raise Refused("SAN-1", message % {"time": deadline_label(least)}, field="answer_by")
    # More time is given to be used, so the party is waited for again.
    breach.answer_by, breach.state, breach.answered_at = answer_by, Breach.State.NOTIFIED, None
    breach.save()
    summary = _("%(breach)s. The deadline is now %(time)s")
    summary %= {"breach": breach, "time": deadline_label(answer_by)}
    tell("extended", audit.with_reason(summary, reason), breach, actor, now)
    return breach


@_by_the_party
def answer_breach(
    *,
    actor: Actor,
    breach_id: int,
    text: str,
    is_remedied: bool = False,
    document: Document | None = None,
    now: datetime,
) -> Breach:
    """A late answer is taken until the decision, and so is a further one."""
    breach = undecided(actor, breach_id)
    talking.post(text, document, breach, actor, now)
    breach.state, breach.answered_at = Breach.State.ANSWERED, breach.answered_at or now
    breach.is_said_remedied = is_remedied
    breach.save()
    summary = _("%(breach)s. %(party)s has answered")
    if is_remedied:
        summary = _("%(breach)s. %(party)s says that it is remedied")
    tell("answered", summary % {"breach": breach, "party": breach.party}, breach, actor, now)
    return breach


@_by_the_party
def report_force_majeure(
    *,
    actor: Actor,
    breach_id: int,
    began_on: date,
    told_on: date | None = None,
    text: str,
    document: Document | None = None,
    now: datetime,
) -> Breach:
    """`told_on` is for a party that told the TSO before, outside Kvart. It is no answer yet."""
    breach, today = undecided(actor, breach_id), day_of(now)
    if breach.force_majeure_began_on:
        raise Conflict(_("Force majeure has been reported. Send a message to add to it."))
    if began_on > today:
        raise Refused("SAN-1", _("Give today or an earlier day."), field="began_on")
    if not began_on <= (told_on := told_on or today) <= today:
        message = _("Give a day from its beginning up to today.")
        raise Refused("SAN-1", message, field="told_on")
    talking.post(text, document, breach, actor, now)
    breach.force_majeure_began_on, breach.force_majeure_told_on = began_on, told_on
    breach.save()
    summary = _("%(breach)s. %(party)s reports force majeure from %(day)s")
    summary %= {"breach": breach, "party": breach.party, "day": date_label(began_on)}
    tell("force_majeure", summary, breach, actor, now)
    return breach


@operation(STAFF_AND_PARTIES, Right.FINANCE)
def send_message(
    *, actor: Actor, breach_id: int, text: str, document: Document | None = None, now: datetime
) -> Breach:
    breach = Breach.objects.visible_to(actor).get(pk=breach_id)
    talking.send(text, document, breach, actor, now)
    return breach


@by_staff
def add_note(*, actor: Actor, breach_id: int, text: str, now: datetime) -> Breach:
    breach = Breach.objects.visible_to(actor).get(pk=breach_id)
    talking.note(text, breach, actor, now)
    return breach
