"""Sends the heartbeats that are due now, and notes those that were missed (ACT-6).

None is sent for a time that has passed, and none is missed unless Kvart ran throughout its wait.
"""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from uuid import uuid4

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from portal.activation.heartbeats import weeks
from portal.activation.heartbeats.silence import days_barred
from portal.activation.models.bids import EnergyBid
from portal.activation.models.heartbeats import Heartbeat
from portal.activation.models.orders import ActivationStart
from portal.core import audit
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.formatting import moment_label
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso, outdate_days
from settlement.periods import HOUR_S, period_start, to_instant, to_utc
from settlement.working_days import monday_of

State = Heartbeat.State

LONGEST_PAUSE = timedelta(seconds=60)
"""Ticks come every ten seconds. A longer gap means stopped workers, or a clock that was moved."""
_BIDS_AHEAD_S = HOUR_S

sent_hooks: list[Callable[[Sequence[Heartbeat], datetime], None]] = []
"""Called in the transaction that stores one TSO's new heartbeats."""


def beat(now: datetime) -> None:
    started = ActivationStart.objects.filter(first_day__lte=day_of(now))
    for tso_id in started.values_list("tso", flat=True):
        calendar = Calendar(tso_id)
        _watch(calendar, now)
        if _unasked_bidders(calendar, now):
            _send(calendar, now)


def _interval(calendar: Calendar, moment: datetime) -> tuple[datetime, datetime]:
    """The stretch of time in which a BSP gets one heartbeat."""
    length_s = int(calendar.figures(day_of(moment))["heartbeat_minutes"]) * 60
    start = period_start(to_instant(moment), length_s)
    return to_utc(start), to_utc(start + length_s)


def _answer_time(calendar: Calendar, moment: datetime) -> timedelta:
    return timedelta(seconds=int(calendar.figures(day_of(moment))["answer_seconds"]))


def _watch(calendar: Calendar, now: datetime) -> None:
    unseen = Heartbeat.objects.filter(tso=calendar.tso_id, watched_at__lt=now).waiting()
    if not unseen.exists():
        return
    # Such a heartbeat goes on waiting until ticks are regular again. So a jump of days leaves
    # each BSP with one heartbeat, and not with one for every step.
    unseen.filter(watched_at__lt=now - LONGEST_PAUSE).update(was_interrupted=True, watched_at=now)
    over = unseen.filter(Q(answer_by__lte=now) | Q(was_interrupted=True))
    if over.exists():
        with transaction.atomic():
            lock_tso(calendar.tso_id)
            _close(calendar, list(over), now)
    unseen.update(watched_at=now)


def _close(calendar: Calendar, unanswered: Sequence[Heartbeat], now: datetime) -> None:
    """End the wait for these heartbeats. The caller holds the TSO's lock."""
    barring = Heartbeat.objects.filter(tso=calendar.tso_id).barring(now)
    already_silent = set(barring.values_list("party", flat=True))
    for heartbeat in unanswered:
        if heartbeat.was_interrupted:
            heartbeat.state = State.UNCOUNTED
            heartbeat.reason = _("Kvart stood still, or its clock was moved, during the wait.")
            continue
        # Only a further missed heartbeat prolongs the bar, so it lapses if Kvart sends none.
        next_sent = max(_interval(calendar, heartbeat.sent_at)[1], now)
        heartbeat.state = State.MISSED
        heartbeat.bars_until = next_sent + _answer_time(calendar, next_sent) + LONGEST_PAUSE
        if heartbeat.party_id not in already_silent:
            _announce_silence(heartbeat, now)
    Heartbeat.objects.bulk_update(unanswered, ["state", "reason", "bars_until"])
    weeks.recount(calendar, unanswered)
    if days := days_barred(unanswered):
        outdate_days(calendar.tso_id, days, _("A missed heartbeat"))


def _announce_silence(heartbeat: Heartbeat, now: datetime) -> None:
    text = _(
        "%(party)s did not answer the heartbeat of %(time)s. "
        "Its energy bids are unavailable until it answers again (ACT-6)."
    )
    audit.announce(
        "heartbeat.missed",
        text % {"party": heartbeat.party.name, "time": moment_label(heartbeat.sent_at)},
        actor=Actor.system(heartbeat.tso_id),
        subject=heartbeat,
        at=now,
        party_id=heartbeat.party_id,
        to=[heartbeat.party_id, None],
    )


def _unasked_bidders(calendar: Calendar, now: datetime) -> list[int]:
    own, instant = Heartbeat.objects.filter(tso=calendar.tso_id), to_instant(now)
    recent = own.filter(sent_at__gte=_interval(calendar, now)[0])
    recent = recent.exclude(state=State.UNCOUNTED, was_interrupted=True)
    bids = EnergyBid.objects.filter(tso=calendar.tso_id).standing()
    bids = bids.between(instant, instant + _BIDS_AHEAD_S)
    for asked in (recent, own.waiting()):
        bids = bids.exclude(party__in=asked.values("party"))
    return list(bids.order_by("party_id").values_list("party", flat=True).distinct())


@transaction.atomic
def _send(calendar: Calendar, now: datetime) -> None:
    lock_tso(calendar.tso_id)
    answer_by = now + _answer_time(calendar, now)
    sent = Heartbeat.objects.bulk_create(
        Heartbeat(
            tso_id=calendar.tso_id,
            party_id=party_id,
            message_id=str(uuid4()),
            monday=monday_of(day_of(now)),
            sent_at=now,
            answer_by=answer_by,
            watched_at=now,
        )
        for party_id in _unasked_bidders(calendar, now)
    )
    for hook in sent_hooks if sent else ():
        hook(sent, now)
