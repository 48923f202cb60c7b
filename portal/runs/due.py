"""What the clock makes due: each ended day opens and gets its runs, or staff hear why not."""

from collections import defaultdict
from datetime import datetime, time, timedelta

from django.db import transaction
from django.db.models import Exists, F, OuterRef, QuerySet
from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.clock import day_of, next_time_of_day
from portal.core.formatting import day_label, deadline_label
from portal.core.models import Notification
from portal.core.notifications import remind
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso, open_days
from portal.markets.models import DAY_IS_FINAL, DAY_NEEDS_RUN, MarketDay, PriceSeries, Tso
from portal.runs.models import Estimate
from portal.runs.operations import gaps_message, queue_run
from portal.runs.queries import preliminary_deadline
from portal.runs.schedule import DayStatus, timetables, with_coverage
from settlement.basis import files
from settlement.periods import days_between, local_instant, to_utc

_REMINDER_TIME = time(12)
_REMINDED_FOR = timedelta(days=14)


def open_ended_days(now: datetime) -> None:
    yesterday = day_of(now) - timedelta(days=1)
    for tso in Tso.objects.all():
        ended = days_between(tso.first_day, yesterday)
        opened = MarketDay.objects.filter(tso=tso, day__range=(tso.first_day, yesterday))
        if opened.count() < len(ended):
            open_days(tso.pk, ended)


def _in_play() -> QuerySet[MarketDay]:
    """The days that lack a run. Those without prices can have none, and cost nothing here."""
    same_day = {"tso": OuterRef("tso"), "day": OuterRef("day")}
    priced = PriceSeries.objects.filter(file=files.DAY_AHEAD.name, is_current=True, **same_day)
    return MarketDay.objects.filter(
        DAY_NEEDS_RUN | ~DAY_IS_FINAL,
        Exists(priced) | Exists(Estimate.objects.filter(withdrawn_at=None, **same_day)),
        day__gte=F("tso__first_day"),
    ).order_by("day")


def _ripe(tso_id: int, now: datetime) -> list[DayStatus]:
    """Return the days for which the time of some run has come, oldest first."""
    calendar = Calendar(tso_id)
    days = timetables(calendar, list(_in_play().filter(tso=tso_id, day__lt=day_of(now))))
    ripe = [d for d in days if not d.is_running and any(at <= now for _kind, at in d.coming())]
    return with_coverage(calendar, ripe, now)


def _due_kind(status: DayStatus) -> str | None:
    coming = status.next_run
    return coming.kind if coming and coming.at <= status.now else None


def start_due_runs(now: datetime) -> None:
    for tso_id in Tso.objects.values_list("pk", flat=True):
        ripe = _ripe(tso_id, now)
        remind([_blocked_notice(status) for status in ripe if status.is_blocked and status.gaps])
        if any(map(_due_kind, ripe)):
            _start(tso_id, now)


@transaction.atomic
def _start(tso_id: int, now: datetime) -> None:
    lock_tso(tso_id)
    # Looked at again, since another tick may have had the lock first.
    for status in _ripe(tso_id, now):
        if (kind := _due_kind(status)) and (rulebook := status.timetable.rulebook):
            queue_run(Actor.system(tso_id), status.market_day, rulebook, kind, now)


def _blocked_notice(status: DayStatus) -> Notification:
    market_day = status.market_day
    text = _("%(day)s cannot become final, and its week's invoices wait. %(gaps)s")
    if market_day.is_final:
        text = _("The correction of %(day)s waits. %(gaps)s")
    # Once for the final run, and once for each correction.
    turn = market_day.settled_version if market_day.is_final else "final"
    return Notification(
        key=f"day.blocked:{market_day.pk}:{turn}",
        text=text % {"day": day_label(status.day), "gaps": gaps_message(status.gaps)},
        tso_id=market_day.tso_id,
        url=market_day.get_absolute_url(),
        at=status.now,
    )


def next_run_instant(after: datetime) -> datetime | None:
    days: dict[int, list[MarketDay]] = defaultdict(list)
    for market_day in _in_play():
        days[market_day.tso_id].append(market_day)
    instants = (
        at
        for tso_id, own in days.items()
        for timetable in timetables(Calendar(tso_id), own)
        for _kind, at in timetable.coming()
    )
    return min((at for at in instants if at > after), default=None)


def remind_of_unsettled_days(now: datetime) -> None:
    reminders = []
    for tso in Tso.objects.all():
        calendar = Calendar(tso.pk)
        recent = (max(tso.first_day, day_of(now) - _REMINDED_FOR), day_of(now))
        for waiting in MarketDay.objects.filter(tso=tso, settled_version=None, day__range=recent):
            if (rulebook := calendar.rulebook(waiting.day)) is None:
                continue
            due_day = waiting.day + timedelta(days=rulebook.preliminary_after_days)
            if now >= to_utc(local_instant(due_day, _REMINDER_TIME)):
                text = _("%(day)s is not settled yet. Its statements are due by %(deadline)s.") % {
                    "day": day_label(waiting.day),
                    "deadline": deadline_label(preliminary_deadline(waiting.day, rulebook)),
                }
                key, url = f"day.unsettled:{waiting.pk}", waiting.get_absolute_url()
                reminders.append(Notification(key=key, text=text, tso_id=tso.pk, url=url, at=now))
    remind(reminders)


def next_reminder(after: datetime) -> datetime:
    return next_time_of_day(after, _REMINDER_TIME)
