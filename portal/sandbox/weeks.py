"""The demo's invoiced weeks, and the one that waits for review."""

from datetime import date, datetime, time, timedelta

from django.db import transaction

from portal.core.access import Actor
from portal.core.models import Notification
from portal.invoices import drafting, extras, reviewing
from portal.invoices.models import Week
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from portal.markets.models import Tso
from portal.runs.models import Run
from portal.sandbox import days, disputes, payments
from portal.sandbox.cast import Market
from portal.sandbox.collateral import build_collateral
from portal.sandbox.logins import ensure_login
from settlement.working_days import monday_of, working_days_after

INVOICED_WEEKS = {"SE": 3, "NO": 2, "DK": 2}
"""Collateral follows its formula from three on, and the assessed sum before."""
_WEEK = timedelta(weeks=1)


def _draft_day(staff: Actor, monday: date) -> date:
    sunday = monday + timedelta(days=6)
    after_days = Calendar(staff.tso_id).nearest_rulebook(sunday).final_after_days
    return working_days_after(sunday + timedelta(days=after_days))


def mondays(market: Market, staff: Actor, today: date) -> list[date]:
    """Return those of the invoiced weeks, and last that of the week in review."""
    latest = monday_of(today)
    while _draft_day(staff, latest) > today:
        latest -= _WEEK
    count = INVOICED_WEEKS.get(market.country, -1)
    return [latest - back * _WEEK for back in range(count, -1, -1)]


def _issue(week: Week, staff: Actor, colleague: Actor, day: date, now: datetime) -> None:
    ids = list(week.invoices.values_list("pk", flat=True))
    for step, actor, hour in (
        (reviewing.prepare_invoices, colleague, 9),
        (reviewing.release_invoices, staff, 10),
    ):
        step(actor=actor, week_id=week.pk, invoice_ids=ids, now=days.at(day, time(hour), now))


def _dispute(market: Market, staff: Actor, week: Week, day: date, now: datetime) -> None:
    """The retailer objects, new meter values bear it out, and the next invoice puts it right."""
    invoice = week.invoices.get(party__name=market.retailer.name, role="brp")
    objection = disputes.object_to_invoice(market, staff, invoice, days.at(day, time(11), now))
    assert objection.line is not None
    disputed_day, then = min(objection.line.day_parts).day, days.at(day, time(14), now)
    days.correct_meters(market, staff, date.fromisoformat(disputed_day), objection.line.zone, then)
    disputes.uphold(market, staff, objection, then)
    days.run_day(staff, date.fromisoformat(disputed_day), Run.Kind.CORRECTION, then)


def _leave_in_review(market: Market, week: Week, colleague: Actor, now: datetime) -> None:
    """The colleague has prepared half, so that either of the two has something to do."""
    own = week.invoices.order_by("party__name", "role")
    extras.add_manual_line(
        actor=colleague,
        invoice_id=own.get(party__name=market.generator.name, role="bsp").pk,
        text="Test activation on request",
        amount_cents=1_250_00,
        reason="Agreed by telephone; made up for the demo",
        now=now,
    )
    ids = list(own.values_list("pk", flat=True))[::2]
    reviewing.prepare_invoices(actor=colleague, week_id=week.pk, invoice_ids=ids, now=now)


@transaction.atomic
def build_weeks(market: Market, staff: Actor, first_days: list[date], now: datetime) -> None:
    tso: Tso = lock_tso(staff.tso_id)
    if not first_days or Week.objects.filter(tso=tso).exists():
        return
    colleague = ensure_login(tso, None, is_colleague=True, now=now).actor("Demo")
    for monday in first_days:
        day = _draft_day(staff, monday)
        system = Actor.system(tso.pk)
        week = drafting.draft_week(actor=system, first_day=monday, now=days.at(day, time(0), now))
        if monday == first_days[-1]:
            _leave_in_review(market, week, colleague, now)
            continue
        _issue(week, staff, colleague, day, now)
        if monday == first_days[-2]:
            _dispute(market, staff, week, day, now)
            # Nobody was there to be told of the weeks before.
            Notification.objects.filter(tso_id=tso.pk, at__lt=week.drafted_at).delete()
            payments.leave_payments(market, staff, week, now)
        else:
            paid_at = days.at(working_days_after(day, 3), time(16), now)
            payments.pay_invoices(market, staff, week, paid_at)
    disputes.build_disputes(market, staff, now)
    build_collateral(market, staff, now)
