"""When the next gate, run and invoice come for a TSO, so that the clock can jump to them."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, NamedTuple

from django.utils.translation import gettext_lazy as _

from portal.auctions.todos import next_gate
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of, end_of
from portal.core.refusals import Refused
from portal.invoices.drafting import coming_weeks
from portal.markets.calendar import Calendar
from portal.markets.models import DAY_IS_FINAL, DAY_NEEDS_RUN, MarketDay, Tso
from portal.runs.schedule import day_status, day_statuses
from settlement.working_days import working_days_after

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

_DAY = timedelta(days=1)
_PAST_THE_GATE = timedelta(minutes=1)
"""An auction is cleared some seconds after its gate."""


def _gate(actor: Actor, now: datetime) -> datetime | None:
    gate = next_gate(actor, now)
    return gate.closes_at + _PAST_THE_GATE if gate else None


def _run(actor: Actor, now: datetime) -> datetime | None:
    calendar = Calendar(actor.tso_id)
    lacking = MarketDay.objects.filter(DAY_NEEDS_RUN | ~DAY_IS_FINAL, tso=actor.tso_id)
    moments = [s.next_run.at for s in day_statuses(calendar, list(lacking), now) if s.next_run]
    return min((moment for moment in moments if moment > now), default=None)


def _invoice(actor: Actor, now: datetime) -> datetime | None:
    calendar, draft_days = Calendar(actor.tso_id), []
    for week in coming_weeks(Tso.objects.get(pk=actor.tso_id)):
        waiting = [day_status(calendar, day, now) for day in week.waiting_days]
        if week.draft_day:
            draft_days.append(week.draft_day)
        elif not any(status.gaps or status.timetable.stopped_run for status in waiting):
            last_final_at = max(now, *(status.timetable.final_at or now for status in waiting))
            draft_days.append(working_days_after(day_of(last_final_at)))
    return min((end_of(day - _DAY) for day in draft_days if day > day_of(now)), default=None)


class Jump(NamedTuple):
    label: "StrOrPromise"
    moment: Callable[[Actor, datetime], datetime | None]
    why_not: "StrOrPromise"


JUMPS = {
    "gate": Jump(_("Just past the next gate"), _gate, _("No auction is open.")),
    "run": Jump(_("To the next run"), _run, _("No run is coming. A day needs its prices first.")),
    "invoice": Jump(
        _("To the next invoices"),
        _invoice,
        _("No invoices are coming. A week needs one final day, and no gap in the others."),
    ),
}


def moment_of(key: str, *, actor: Actor, now: datetime) -> datetime:
    actor.require(STAFF, Right.ADMINISTER)
    if (moment := JUMPS[key].moment(actor, now)) is None:
        raise Refused("", str(JUMPS[key].why_not), field="to")
    return moment
