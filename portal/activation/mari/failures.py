"""Staff tell the BSPs when MARI fails, and when it works again (ACT-3)."""

from datetime import datetime

from django.utils.translation import gettext as _

from portal.activation.models.mari import MariFailure
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.formatting import date_label, moment_label
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from portal.parties.models import Party


@operation(STAFF, Right.TRADE)
def announce_failure(
    *, actor: Actor, text: str, now: datetime, start: datetime | None = None
) -> MariFailure:
    start = start or now
    day = day_of(start)
    if not Calendar(actor.tso_id).require_rulebook(day, field="start").activation.selects_elsewhere:
        message = _("MARI selects no bids on %(day)s.") % {"day": date_label(day)}
        raise Refused("ACT-3", message, field="start")
    if not text.strip():
        raise Refused("ACT-3", _("Say what applies in the meantime."), field="text")
    known = (
        MariFailure.objects.visible_to(actor).lasting_past(start).filter(start__lte=max(start, now))
    )
    if other := next((one for one in known if one.end != one.start), None):
        message = _("%(failure)s is not over by then. End it first, or give a later start.")
        raise Refused("ACT-3", message % {"failure": other}, field="start")
    failure = MariFailure.objects.create(
        tso_id=actor.tso_id, start=start, text=text, announced_at=now
    )
    summary = _("MARI is out of service from %(time)s. %(text)s")
    _tell("mari.failed", summary % {"time": moment_label(start), "text": text}, actor, failure, now)
    return failure


@operation(STAFF, Right.TRADE)
def end_failure(
    *, actor: Actor, failure_id: int, now: datetime, end: datetime | None = None
) -> MariFailure:
    """An end before its start calls it off."""
    failure = MariFailure.objects.visible_to(actor).get(pk=failure_id)
    if failure.end:
        raise Conflict(_("%(failure)s has its end already.") % {"failure": failure})
    failure.end = max(end or now, failure.start)
    failure.save(update_fields=["end"])
    summary = _("MARI selects the bids again from %(time)s.")
    if failure.end == failure.start:
        summary = _("MARI stays in service: the failure announced for %(time)s is called off.")
    _tell("mari.restored", summary % {"time": moment_label(failure.end)}, actor, failure, now)
    return failure


def _tell(action: str, summary: str, actor: Actor, failure: MariFailure, now: datetime) -> None:
    bsps = Party.objects.filter(tso=actor.tso_id, is_bsp=True).values_list("pk", flat=True)
    audit.announce(action, summary, actor=actor, subject=failure, at=now, to=bsps)
