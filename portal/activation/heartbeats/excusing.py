"""Staff set aside heartbeats that a BSP missed through no fault of its own (ACT-6)."""

from collections import defaultdict
from datetime import datetime

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.activation.heartbeats import weeks
from portal.activation.heartbeats.silence import days_barred
from portal.activation.models.heartbeats import Heartbeat
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.formatting import moment_label
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.days import mark_changed
from portal.markets.operating import operation


@operation(STAFF, Right.TRADE)
def excuse_heartbeats(
    *,
    actor: Actor,
    start: datetime,
    end: datetime,
    reason: str,
    now: datetime,
    party_id: int | None = None,
) -> list[Heartbeat]:
    """Stop counting the missed ones that waited within a time, of one BSP or of all."""
    if end <= start:
        raise Refused("", _("Give an end that is after the start."), field="end")
    if not reason.strip():
        raise Refused("ACT-6", _("Say why the heartbeats do not count."), field="reason")
    missed = Heartbeat.objects.visible_to(actor).filter(
        state=Heartbeat.State.MISSED, sent_at__lt=end, answer_by__gt=start
    )
    if party_id:
        missed = missed.filter(party=party_id)
    if not (excused := list(missed)):
        raise Refused("ACT-6", _("No heartbeat was missed in that time."), field="start")
    missed.update(state=Heartbeat.State.UNCOUNTED, bars_until=None, reason=reason)
    weeks.recount(Calendar(actor.tso_id), excused)
    mark_changed(actor.tso_id, days_barred(excused), _("Missed heartbeats were excused"))
    by_party = defaultdict(list)
    for heartbeat in excused:
        by_party[heartbeat.party_id].append(heartbeat)
    for own in by_party.values():
        summary = ngettext(
            "Excused %(count)d missed heartbeat of %(party)s, from %(start)s to %(end)s",
            "Excused %(count)d missed heartbeats of %(party)s, from %(start)s to %(end)s",
            len(own),
        )
        span = {"start": moment_label(start), "end": moment_label(end)}
        summary %= {"count": len(own), "party": own[0].party.name} | span
        audit.announce(
            "heartbeat.excused",
            audit.with_reason(summary, reason),
            actor=actor,
            subject=own[0],
            at=now,
            party_id=own[0].party_id,
            to=[own[0].party_id],
        )
    return excused
