from collections.abc import Iterator
from datetime import datetime

from django.db.models import Case, When
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core.access import Actor, Right
from portal.core.clock import day_of
from portal.core.formatting import day_label, money
from portal.core.registry import Todo
from portal.markets.calendar import Calendar
from portal.markets.models import MarketDay, Tso
from portal.runs.coverage import ZoneCoverage, coverage
from portal.runs.models import Run, Statement
from portal.runs.queries import final_deadline, preliminary_deadline, waiting_days

_LISTED = 5
"""More than this many of a kind become one further to-do, so that the list stays a list."""


def days_to_settle(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not actor.is_staff or Right.FINANCE not in actor.rights:
        return
    running = Run.objects.filter(tso=actor.tso_id, state=Run.State.RUNNING).values("day")
    waiting = waiting_days(actor.tso_id).filter(day__lt=day_of(now)).exclude(day__in=running)
    calendar, first_day = Calendar(actor.tso_id), Tso.objects.get(pk=actor.tso_id).first_day
    # The days that have a deadline come first, from the oldest; then the others, from the latest.
    with_deadline = Case(When(day__gte=first_day, then="day")).asc(nulls_last=True)
    days = list(waiting.order_by(with_deadline, "-day")[:_LISTED])
    zones = coverage(calendar, [market_day.day for market_day in days])
    for market_day in days:
        deadline = None
        if market_day.day >= first_day and (rulebook := calendar.rulebook(market_day.day)):
            due = preliminary_deadline if market_day.settled_version is None else final_deadline
            deadline = due(market_day.day, rulebook)
        yield _day_todo(market_day, zones[market_day.day], deadline)
    if more := waiting.count() - len(days):
        title = ngettext("Settle %(count)d more day", "Settle %(count)d more days", more)
        yield Todo(
            kind="days.waiting",
            title=title % {"count": more},
            consequence=_("They have no statements, or outdated ones."),
            action=_("See the days"),
            url=f"{reverse('runs:days')}?state=waiting",
        )


def _day_todo(market_day: MarketDay, zones: list[ZoneCoverage], deadline: datetime | None) -> Todo:
    day = {"day": day_label(market_day.day)}
    gaps = sum(len(zone.gaps) for zone in zones)
    consequence = _("After the deadline the parties' preliminary statements are late (RUN-1).")
    if deadline is None:
        consequence = _("The day has no statements until you do. It has no deadline.")
    if market_day.settled_version is not None:
        kind, title, action = "day.changed", _("Settle %(day)s again") % day, _("Open the day")
        consequence = _("Its inputs changed after the run, so the statements are out of date.")
    elif not any(zone.priced_quarters for zone in zones):
        kind, title, action = (
            "day.empty",
            _("Import the prices of %(day)s") % day,
            _("Open the day"),
        )
    elif gaps:
        text = ngettext(
            "Close %(count)d gap and settle %(day)s",
            "Close %(count)d gaps and settle %(day)s",
            gaps,
        )
        kind, title, action = "day.gaps", text % {"count": gaps, **day}, _("See what is missing")
    else:
        kind, title, action = "day.ready", _("Settle %(day)s") % day, _("Open the day")
    url = market_day.get_absolute_url()
    return Todo(
        kind=kind, title=title, consequence=consequence, action=action, url=url, deadline=deadline
    )


def statements_to_check(actor: Actor, now: datetime) -> Iterator[Todo]:
    if actor.is_staff or Right.FINANCE not in actor.rights:
        return
    unchecked = Statement.objects.visible_to(actor).filter(is_current=True, checked_at=None)
    statements = list(unchecked.listed()[:_LISTED])
    for statement in statements:
        run = statement.run
        deadline = final_deadline(run.day, run.book)
        text = (
            _("You pay %(amount)s.") if statement.total_cents < 0 else _("You receive %(amount)s.")
        )
        outcome = text % {"amount": f"{money(abs(statement.total_cents))} {run.book.currency}"}
        risk = _("Tell the TSO of any mistake before the day is due to become final (RUN-1).")
        yield Todo(
            kind="statement.unchecked",
            title=_("Check your statement for %(day)s") % {"day": day_label(run.day)},
            consequence=f"{outcome} {risk}" if deadline > now else outcome,
            action=_("Open the statement"),
            url=statement.get_absolute_url(),
            deadline=deadline if deadline > now else None,
        )
    if more := unchecked.count() - len(statements):
        title = ngettext(
            "Check %(count)d older statement", "Check %(count)d older statements", more
        )
        yield Todo(
            kind="statements.unchecked",
            title=title % {"count": more},
            consequence=_("Nobody at your company has looked them over."),
            action=_("See the statements"),
            url=f"{reverse('runs:statements')}?state=unchecked",
        )
