"""The demo's runs when the clock jumps, and its estimates."""

import time as real_time
from datetime import date, datetime

from django.db import transaction
from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.markets.calendar import Calendar
from portal.markets.days import lock_day
from portal.runs.due import start_due_runs
from portal.runs.estimates.operations import estimate_gaps, open_gaps
from portal.runs.execution import execute_run
from portal.runs.models import Run

_WAIT_FOR_A_WORKER_S = 30


def finish_runs(now: datetime) -> None:
    """Do the workers' part in place, so that the clock does not run ahead of a statement."""
    start_due_runs(now)  # Also for data that other due work has just brought in.
    running = Run.objects.filter(state=Run.State.RUNNING).order_by("day", "pk")
    for pk in list(running.values_list("pk", flat=True)):
        execute_run(pk, now=now)
    give_up_s = real_time.perf_counter() + _WAIT_FOR_A_WORKER_S
    while running.exists() and real_time.perf_counter() < give_up_s:
        real_time.sleep(0.1)


@transaction.atomic
def close_gaps(staff: Actor, day: date, now: datetime) -> None:
    market_day = lock_day(staff.tso_id, day, seen_version=None)
    if open_gaps(Calendar(staff.tso_id), day):
        reason = _("The sender could not deliver before the final run (made up for the demo)")
        estimate_gaps(actor=staff, day_id=market_day.pk, reason=reason, now=now)
