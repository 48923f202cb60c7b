from contextlib import suppress
from datetime import date, datetime

from django.db import transaction
from django.db.models import Max
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import PARTIES, STAFF, Actor, Right
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.days import lock_day, lock_tso
from portal.markets.prices import current_prices
from portal.runs.models import Run, Statement
from portal.runs.queries import waiting_days
from settlement.periods import day_periods


@transaction.atomic
def start_run(*, actor: Actor, day: date, kind: str = Run.Kind.PRELIMINARY, now: datetime) -> Run:
    """Have a worker settle a day. While one run of the day is under way, that one is returned."""
    actor.require(STAFF, Right.FINANCE)
    lock_day(actor.tso_id, day, seen_version=None)
    calendar = Calendar(actor.tso_id)
    rulebook = calendar.require_rulebook(day, field="day")
    runs = Run.objects.visible_to(actor).filter(day=day)
    if running := runs.filter(state=Run.State.RUNNING).first():
        return running
    prices = current_prices(calendar, [day], file="day_ahead").values()
    if all(series.missing_quarters == len(day_periods(day)) for series in prices):
        message = _("%(day)s has no day-ahead price, so nothing can be settled. Import its prices.")
        raise Refused("PRICE-6", message % {"day": day}, field="day")

    number = (runs.aggregate(last=Max("number"))["last"] or 0) + 1
    run = Run(
        tso_id=actor.tso_id,
        day=day,
        number=number,
        kind=kind,
        rulebook=rulebook.key,
        started_by=actor.name,
        started_at=now,
    )
    run.queue(Run.State.RUNNING)
    audit.record(
        "run.started", _("Started: %(run)s") % {"run": run}, actor=actor, subject=run, at=now
    )
    return run


def start_waiting_runs(*, actor: Actor, now: datetime) -> list[Run]:
    """Start a run for every day that has prices and is not settled as its inputs stand."""
    actor.require(STAFF, Right.FINANCE)
    runs = []
    for day in list(waiting_days(actor.tso_id).order_by("day").values_list("day", flat=True)):
        with suppress(Refused):  # A day without prices goes on waiting.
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
