"""What the clock makes due: each ended day opens, and staff are reminded to settle it."""

from datetime import datetime, time, timedelta

from django.utils.translation import gettext as _

from portal.core.clock import day_of, next_time_of_day
from portal.core.formatting import day_label, deadline_label
from portal.core.notifications import notify
from portal.markets.calendar import Calendar
from portal.markets.days import open_days
from portal.markets.models import MarketDay, Tso
from portal.runs.queries import preliminary_deadline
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


def remind_of_unsettled_days(now: datetime) -> None:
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
                notify(key, text, tso_id=tso.pk, party_id=None, url=url, at=now)


def next_reminder(after: datetime) -> datetime:
    return next_time_of_day(after, _REMINDER_TIME)
