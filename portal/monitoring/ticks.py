"""The record of the latest tick, and of the due work that failed in it."""

import logging
from collections.abc import Mapping
from datetime import datetime, timedelta

from django.db import DatabaseError
from django.db.models import F
from django.utils import timezone

from portal.monitoring.models import FailingWork, Tick

logger = logging.getLogger(__name__)

STOPPED_AFTER = timedelta(minutes=2)


def record(failures: Mapping[str, Exception], duration_s: float) -> None:
    """Takes two statements while nothing fails."""
    now = timezone.now()
    try:
        Tick.objects.bulk_create(
            [Tick(pk=1, ended_at=now, duration_ms=round(1_000 * duration_s))],
            update_conflicts=True,
            unique_fields=["id"],
            update_fields=["ended_at", "duration_ms"],
        )
        FailingWork.objects.exclude(name__in=failures).delete()
        for name, failure in failures.items():
            error = type(failure).__name__
            if not FailingWork.objects.filter(name=name).update(error=error, count=F("count") + 1):
                first = FailingWork(name=name, error=error, since=now)
                FailingWork.objects.bulk_create([first], ignore_conflicts=True)
    except DatabaseError as error:
        logger.warning("The tick could not be recorded: %s", error)


def last_end() -> datetime | None:
    """None before the first tick."""
    return Tick.objects.values_list("ended_at", flat=True).first()


def age() -> timedelta | None:
    ended_at = last_end()
    return None if ended_at is None else max(timezone.now() - ended_at, timedelta())
