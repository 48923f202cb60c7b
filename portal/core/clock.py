"""The market's clock. Sign-ins, tokens and workers' heartbeats use real time instead."""

from collections.abc import Callable
from datetime import date, datetime, time, timedelta

from django.utils import timezone

from settlement.periods import day_end, delivery_day, local_instant, to_instant, to_utc

_offset: Callable[[], timedelta] = timedelta


def use_offset(offset: Callable[[], timedelta]) -> None:
    """Let the sandbox run ahead of real time."""
    global _offset
    _offset = offset


def now() -> datetime:
    return timezone.now() + _offset()


def day_of(moment: datetime) -> date:
    return delivery_day(to_instant(moment))


def today() -> date:
    return day_of(now())


def end_of(day: date) -> datetime:
    return to_utc(day_end(day))


def next_midnight(after: datetime) -> datetime:
    return end_of(day_of(after))


def next_time_of_day(after: datetime, reading: time) -> datetime:
    """Return the first moment after the given one at which market clocks show `reading`."""
    days = (day_of(after), day_of(after) + timedelta(days=1))
    return next(m for day in days if (m := to_utc(local_instant(day, reading))) > after)
