"""Which periods have a need, and when their bids are selected."""

import logging
import time
from collections import defaultdict
from datetime import date, datetime, timedelta

import numpy as np
from django.db.models import F, OuterRef, Q, Subquery
from django.db.models.functions import TruncDate

from portal.activation.models.selections import NeedSeries, Selection
from portal.activation.selecting.selecting import select_period
from portal.core.clock import day_of
from portal.core.series import MISSING, unpack
from portal.core.tasks import note_failure
from portal.markets.calendar import Calendar
from settlement.activation.terms import ordering_time
from settlement.periods import (
    HOUR_S,
    MARKET_TIME,
    QUARTER_S,
    day_start,
    delivery_day,
    to_instant,
    to_utc,
)

logger = logging.getLogger(__name__)

_REPORTED_FOR = timedelta(days=14)
"""How long an outage may be, and still have each period that it missed reported."""


def _quarters_with_a_need(first_day: date, last_day: date = date.max) -> dict[int, list[int]]:
    """By TSO, those after its latest selection. Periods are selected in their order."""
    latest = Selection.objects.filter(tso=OuterRef("tso")).order_by("-start")
    series = (
        NeedSeries.objects.filter(is_current=True, to_zone="", day__range=(first_day, last_day))
        .exclude(tso__waits_for_first_day=True, day__lt=F("tso__first_day"))
        .annotate(done_until=Subquery(latest.values("end")[:1]))
        .filter(Q(done_until=None) | Q(day__gte=TruncDate("done_until", tzinfo=MARKET_TIME)))
    )
    found: dict[int, set[int]] = defaultdict(set)
    for tso_id, day, packed, done_until in series.values_list("tso", "day", "packed", "done_until"):
        values = unpack(packed)
        starts = day_start(day) + QUARTER_S * np.flatnonzero((values != MISSING) & (values != 0))
        found[tso_id].update(
            starts[starts >= (to_instant(done_until) if done_until else 0)].tolist()
        )
    return {tso_id: sorted(starts) for tso_id, starts in found.items() if starts}


def _ordering_time(calendar: Calendar, start: int) -> int | None:
    """None where the terms have changed since the need was given, and leave nothing to select."""
    rulebook = calendar.rulebook(day := delivery_day(start))
    if not rulebook or rulebook.activation.selects_elsewhere or start % rulebook.period_s:
        return None
    return ordering_time(start, calendar.figures(day))


def select_due(now: datetime) -> None:
    instant, read_at_s = to_instant(now), time.monotonic()
    days = day_of(now - _REPORTED_FOR), delivery_day(instant + HOUR_S)
    for tso_id, starts in _quarters_with_a_need(*days).items():
        calendar = Calendar(tso_id)
        try:
            for start in (start for start in starts if start <= instant + HOUR_S):
                if (due := _ordering_time(calendar, start)) is not None and due <= instant:
                    select_period(calendar, start, now, read_at_s=read_at_s)
        except Exception as error:
            # One TSO's fault must not make another's orders late. The next tick tries again.
            logger.exception("Selecting bids for TSO %s failed", tso_id)
            note_failure(error)


def next_instant(after: datetime) -> datetime | None:
    instant, firsts = to_instant(after), []
    for tso_id, starts in _quarters_with_a_need(day_of(after)).items():
        calendar = Calendar(tso_id)
        dues = (_ordering_time(calendar, start) for start in starts if start > instant)
        firsts.append(next((due for due in dues if due and due > instant), None))
    first = min(filter(None, firsts), default=None)
    return to_utc(first) if first else None
