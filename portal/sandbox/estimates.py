"""The demo's runs when the clock jumps, and its estimates."""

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
from portal.sandbox.jobs import finish_in_place


def finish_runs(now: datetime) -> None:
    start_due_runs(now)  # Also for data that other due work has just brought in.
    running = Run.objects.filter(state=Run.State.RUNNING).order_by("day", "pk")
    finish_in_place(running, execute_run, now)


@transaction.atomic
def close_gaps(staff: Actor, day: date, now: datetime) -> None:
    market_day = lock_day(staff.tso_id, day, seen_version=None)
    if open_gaps(Calendar(staff.tso_id), day):
        reason = _("The sender could not deliver before the final run (made up for the demo)")
        estimate_gaps(actor=staff, day_id=market_day.pk, reason=reason, now=now)
