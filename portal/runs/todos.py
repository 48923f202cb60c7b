from collections.abc import Iterator
from datetime import datetime

from django.db.models import Case, Q, When
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core.access import Actor, Right
from portal.core.clock import day_of
from portal.core.formatting import day_label, money
from portal.core.registry import Todo
from portal.markets.calendar import Calendar
from portal.markets.models import DAY_IS_FINAL, DAY_NEEDS_RUN, MarketDay, Tso
from portal.runs.models import Run, Statement
from portal.runs.queries import final_deadline, preliminary_deadline
from portal.runs.schedule import DayStatus, Stage, day_statuses

_LISTED = 5
"""More than this many of a kind become one further to-do, so that the list stays a list."""
_LOOKED_AT = 31


def days_to_settle(actor: Actor, now: datetime) -> Iterator[Todo]:
    """The clock settles the days from the TSO's first on, so those are to-dos only when stuck."""
    if not actor.is_staff or Right.FINANCE not in actor.rights:
        return
    calendar, first_day = Calendar(actor.tso_id), Tso.objects.get(pk=actor.tso_id).first_day
    running = Run.objects.filter(tso=actor.tso_id, state=Run.State.RUNNING).values("day")
    ended = MarketDay.objects.filter(tso=actor.tso_id, day__lt=day_of(now)).exclude(day__in=running)
    lacking = ended.filter(DAY_NEEDS_RUN | (Q(day__gte=first_day) & ~DAY_IS_FINAL))
    # The days that have a deadline come first, from the oldest; then the others, from the latest.
    with_deadline = Case(When(day__gte=first_day, then="day")).asc(nulls_last=True)
    days = list(lacking.order_by(with_deadline, "-day")[:_LOOKED_AT])
    todos = [todo for status in day_statuses(calendar, days, now) if (todo := _day_todo(status))]
    yield from todos[:_LISTED]
    unseen = lacking.filter(DAY_NEEDS_RUN).exclude(pk__in=[one.pk for one in days]).count()
    if more := len(todos[_LISTED:]) + unseen:
        title = ngettext("Look at %(count)d more day", "Look at %(count)d more days", more)
        yield Todo(
            kind="days.waiting",
            title=title % {"count": more},
            consequence=_("They lack data or a run."),
            action=_("See the days"),
            url=reverse("runs:days"),
        )


def _day_todo(status: DayStatus) -> Todo | None:
    timetable, day = status.timetable, {"day": day_label(status.day)}
    action, url = _("Open the day"), status.market_day.get_absolute_url()
    if not status.has_prices:
        kind, title = "day.empty", _("Import the prices of %(day)s") % day
    elif status.gaps and (timetable.is_scheduled or status.stage == Stage.UNSETTLED):
        count = len(status.gaps)
        text = ngettext("Close %(count)d gap in %(day)s", "Close %(count)d gaps in %(day)s", count)
        kind, title, action = "day.gaps", text % {"count": count, **day}, _("See what is missing")
    elif run := timetable.stopped_run:
        kind, title = "day.refused", _("Mend what stopped the run of %(day)s") % day
        action, url = _("See why"), run.get_absolute_url()
    elif timetable.is_scheduled:
        return None
    elif status.stage == Stage.UNSETTLED:
        kind, title = "day.ready", _("Settle %(day)s") % day
    else:
        kind, title = "day.changed", _("Settle %(day)s again") % day
    consequence, deadline = _at_stake(status)
    return Todo(
        kind="day.blocked" if status.is_blocked else kind,
        title=title,
        consequence=consequence,
        action=action,
        url=url,
        deadline=deadline,
    )


def _at_stake(status: DayStatus) -> tuple[str, datetime | None]:
    timetable, is_unsettled = status.timetable, status.market_day.settled_version is None
    if not timetable.is_scheduled or timetable.rulebook is None:
        if is_unsettled:
            return _("The day has no statements until you do. It has no deadline."), None
        return _("Its inputs changed after the run, so the statements are out of date."), None
    if status.market_day.is_final:
        return _("Its correction run waits, and the difference reaches no invoice (RUN-2)."), None
    week = {"week": status.day.isocalendar().week}
    if status.is_blocked:
        text = _("The day cannot become final, so the invoices of week %(week)d wait (RUN-1).")
        return text % week, timetable.final_at
    if is_unsettled:
        text = _("The parties get late or incomplete preliminary statements otherwise (RUN-1).")
        return text, preliminary_deadline(status.day, timetable.rulebook)
    text = _("Otherwise the day does not become final, and the invoices of week %(week)d wait.")
    return text % week, timetable.final_at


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
            title=_("Check your %(kind)s statement for %(day)s")
            % {"day": day_label(run.day), "kind": run.get_kind_display().lower()},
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
