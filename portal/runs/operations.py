from contextlib import suppress
from datetime import date, datetime

from django.db import transaction
from django.db.models import Max
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import PARTIES, STAFF, Actor, Right
from portal.core.formatting import moment_label
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.days import lock_day, lock_tso
from portal.markets.models import MarketDay, Tso
from portal.runs.gaps import Gap
from portal.runs.models import Run, Statement
from portal.runs.queries import final_deadline, waiting_days
from portal.runs.schedule import DayStatus, day_statuses
from settlement.rulebook import Rulebook

Kind = Run.Kind
_GAPS_NAMED = 3


@transaction.atomic
def start_run(*, actor: Actor, day: date, kind: str | None = None, now: datetime) -> Run:
    """Have a worker settle a day, by default with the kind of run that the day is due.

    While one run of the day is under way, that one is returned.
    """
    actor.require(STAFF, Right.FINANCE)
    market_day = lock_day(actor.tso_id, day, seen_version=None)
    calendar = Calendar(actor.tso_id)
    rulebook = calendar.require_rulebook(day, field="day")
    runs = Run.objects.visible_to(actor).filter(day=day)
    if running := runs.filter(state=Run.State.RUNNING).first():
        if kind and kind != running.kind:
            raise Conflict(_("%(run)s is under way. Wait for it to end.") % {"run": running})
        return running
    (status,) = day_statuses(calendar, [market_day], now)
    if not status.has_prices:
        message = _("%(day)s has no day-ahead price, so nothing can be settled. Import its prices.")
        raise Refused("PRICE-6", message % {"day": day}, field="day")
    kind = kind or status.kind_by_hand
    _check_kind(status, kind, final_deadline(day, rulebook))
    return queue_run(actor, market_day, rulebook, kind, now)


def _check_kind(status: DayStatus, kind: str, final_at: datetime) -> None:
    about = {"day": status.day, "time": moment_label(final_at)}
    if status.market_day.is_final and kind != Kind.CORRECTION:
        message = _("%(day)s is final, so any further run of it is a correction.")
        raise Refused("RUN-2", message % about, field="kind")
    if not status.market_day.is_final and kind == Kind.CORRECTION:
        message = _("%(day)s is not final, so there is nothing to correct. Settle it again.")
        raise Refused("RUN-2", message % about, field="kind")
    if kind == Kind.FINAL and status.now < final_at:
        message = _("%(day)s becomes final at %(time)s. Until then its runs are preliminary.")
        raise Refused("RUN-1", message % about, field="kind")
    if kind != Kind.PRELIMINARY and status.gaps:
        raise Refused("RUN-1", gaps_message(status.gaps), field="day")


def gaps_message(gaps: list[Gap]) -> str:
    named = [str(gap) for gap in gaps[:_GAPS_NAMED]]
    if more := len(gaps) - len(named):
        named.append(_("and %(count)d more") % {"count": more})
    message = _("A final or correction run needs a day without gaps. Import or estimate: %(gaps)s.")
    return message % {"gaps": "; ".join(named)}


def queue_run(
    actor: Actor, market_day: MarketDay, rulebook: Rulebook, kind: str, now: datetime
) -> Run:
    """The caller holds the TSO's lock, and knows that the day may have this run."""
    earlier = Run.objects.filter(tso=actor.tso_id, day=market_day.day)
    run = Run(
        tso_id=actor.tso_id,
        day=market_day.day,
        number=(earlier.aggregate(last=Max("number"))["last"] or 0) + 1,
        kind=kind,
        rulebook=rulebook.key,
        inputs_version=market_day.version,
        started_by=actor.name,
        started_at=now,
    )
    run.queue(Run.State.RUNNING)
    audit.record(
        "run.started", _("Started: %(run)s") % {"run": run}, actor=actor, subject=run, at=now
    )
    return run


def request_run(*, actor: Actor, day: date, kind: str | None = None, now: datetime) -> Run:
    """As `start_run`, for a caller from outside: trial days before the first are never invoiced."""
    actor.require(STAFF, Right.FINANCE)
    if kind == Kind.FINAL and day < (first_day := Tso.objects.get(pk=actor.tso_id).first_day):
        message = _("Days become final from %(first)s on, which is the TSO's first delivery day.")
        raise Refused("RUN-1", message % {"first": first_day}, field="kind")
    return start_run(actor=actor, day=day, kind=kind, now=now)


def start_waiting_runs(*, actor: Actor, now: datetime) -> list[Run]:
    """Start a run for every day that has prices and is not settled as its inputs stand."""
    actor.require(STAFF, Right.FINANCE)
    runs = []
    for day in list(waiting_days(actor.tso_id).order_by("day").values_list("day", flat=True)):
        with suppress(Refused):  # It goes on waiting for its prices, or to lose its gaps.
            runs.append(start_run(actor=actor, day=day, now=now))
    return runs


@transaction.atomic
def check_statement(*, actor: Actor, statement_id: int, now: datetime) -> Statement:
    """Note that the party has looked its statement over. It waives nothing."""
    actor.require(PARTIES, Right.FINANCE)
    lock_tso(actor.tso_id)
    statement = Statement.objects.visible_to(actor).listed().get(pk=statement_id)
    if not statement.is_current:
        raise Conflict(_("A later run has replaced this statement. Check the new one."))
    if statement.checked_at is None:
        statement.checked_at, statement.checked_by = now, actor.name
        statement.save(update_fields=["checked_at", "checked_by"])
        summary = _("Checked the statement for %(day)s") % {"day": statement.run.day}
        audit.record("statement.checked", summary, actor=actor, subject=statement, at=now)
    return statement
