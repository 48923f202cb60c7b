"""A BSP's answer to a heartbeat (ACT-6)."""

from datetime import datetime

from django.utils.translation import gettext as _

from portal.activation.heartbeats import weeks
from portal.activation.heartbeats.beating import LONGEST_PAUSE
from portal.activation.heartbeats.silence import days_barred
from portal.activation.models.heartbeats import Heartbeat
from portal.core import audit
from portal.core.access import Actor
from portal.markets.calendar import Calendar
from portal.markets.days import outdate_days
from portal.obligations.locks import trade
from settlement.periods import has_passed

State = Heartbeat.State


@trade
def answer_heartbeats(*, actor: Actor, now: datetime) -> list[Heartbeat]:
    """Answer the one that waits and any that bars the BSP's bids. With neither, do nothing."""
    return _answer(actor, list(Heartbeat.objects.visible_to(actor).answerable(now)), now)


@trade
def answer_heartbeat(*, actor: Actor, heartbeat_id: int, now: datetime) -> Heartbeat:
    """Answer a certain one, however late. Answering it again changes nothing."""
    heartbeat = Heartbeat.objects.visible_to(actor).get(pk=heartbeat_id)
    _answer(actor, [heartbeat], now)
    return heartbeat


def _answer(actor: Actor, heartbeats: list[Heartbeat], now: datetime) -> list[Heartbeat]:
    if not (fresh := [heartbeat for heartbeat in heartbeats if not heartbeat.answered_at]):
        return []
    for heartbeat in fresh:
        heartbeat.answered_at, heartbeat.answered_by = now, actor.signature[:254]
        if heartbeat.state == State.WAITING:
            heartbeat.state = State.MISSED if _is_late(heartbeat, now) else State.ANSWERED
    Heartbeat.objects.bulk_update(fresh, ["answered_at", "answered_by", "state"])
    weeks.recount(Calendar(actor.tso_id), fresh)
    _end_silence(actor, now)
    return fresh


def _is_late(heartbeat: Heartbeat, now: datetime) -> bool:
    ran_throughout = not heartbeat.was_interrupted and now - heartbeat.watched_at <= LONGEST_PAUSE
    return ran_throughout and has_passed(heartbeat.answer_by, arrived=now)


def _end_silence(actor: Actor, now: datetime) -> None:
    barring = Heartbeat.objects.visible_to(actor).filter(bars_until__gt=now)
    if lifted := list(barring):
        barring.update(bars_until=now)
        summary = _("Answered a heartbeat again, so silence no longer bars its energy bids")
        audit.record("heartbeat.restored", summary, actor=actor, subject=lifted[0], at=now)
        outdate_days(actor.tso_id, days_barred(lifted), _("A heartbeat was answered again"))
