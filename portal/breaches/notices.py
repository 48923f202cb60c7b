"""Giving notice of a breach, and hearing the party (SAN-1)."""

from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.breaches.models import Breach
from portal.core import audit
from portal.core.access import PARTIES, STAFF, Actor, Right
from portal.core.clock import day_of, end_of
from portal.core.formatting import deadline_label
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from portal.parties.models import Party

by_staff = operation(STAFF, Right.FINANCE)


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
