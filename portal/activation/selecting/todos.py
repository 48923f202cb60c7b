"""What the control room has to do so that each period's need is met."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

from django.utils.translation import gettext as _

from portal.activation.merit import first_activation_day
from portal.activation.models.selections import Selection
from portal.activation.selecting.needs import DayNeeds, first_open_period, needs_url
from portal.activation.selecting.selecting import unmet_label
from portal.core.access import Actor, Right
from portal.core.formatting import span_label, spans_label
from portal.core.registry import Todo, todo_needing
from portal.markets.calendar import Calendar
from settlement.activation.selecting.grid import borders_of
from settlement.activation.terms import ordering_time
from settlement.periods import HOUR_S, days_touched, delivery_day, to_instant, to_utc

_AHEAD_S = 2 * HOUR_S
_todo = partial(todo_needing, Right.TRADE)


def of_staff(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not actor.is_staff:
        return
    yield from _unmet(actor, now)
    first_day = first_activation_day(actor.tso_id)
    if first_day > delivery_day(to_instant(now) + _AHEAD_S):
        return
    calendar = Calendar(actor.tso_id)
    first = first_open_period(calendar, now)
    for day in days_touched(first, first + _AHEAD_S):
        rulebook = calendar.rulebook(day)
        if day < first_day or not rulebook or rulebook.activation.selects_elsewhere:
            continue
        given, period_s = DayNeeds(actor.tso_id, rulebook, day), rulebook.period_s
        near = [start for start in given.starts if first <= start < first + _AHEAD_S]
        needless = [start for start in near if not given.needs_w(start)]
        closed = [
            start
            for start in near
            if any(given.needs_w(start).values())
            and len(given.borders_w(start)) < len(borders_of(rulebook))
        ]
        for kind, starts, title, consequence in (
            (
                "need.missing",
                needless,
                _("Give the need for %s"),
                _("Without one no bid is activated. Give 0 where nothing is needed (ACT-4)."),
            ),
            (
                "need.borders",
                closed,
                _("Give the borders' capacity for %s"),
                _("Nothing crosses a border without one, and its zones may be priced apart."),
            ),
        ):
            if starts:
                due = to_utc(ordering_time(starts[0], calendar.figures(day)))
                title %= spans_label(starts, period_s)
                yield _todo(kind, title, consequence, _("Enter"), needs_url(day), due)


def _unmet(actor: Actor, now: datetime) -> Iterator[Todo]:
    running = Selection.objects.visible_to(actor).filter(
        start__gt=to_utc(to_instant(now) - HOUR_S), end__gt=now
    )
    for selection in running.exclude(state=Selection.State.MET):
        period = span_label(to_instant(selection.start), to_instant(selection.end))
        yield _todo(
            "need.unmet",
            _("The need for %(period)s is not met: %(what)s")
            % {"period": period, "what": unmet_label(selection)},
            _("It stays unmet unless you order a direct activation (ACT-5)."),
            _("Open"),
            selection.get_absolute_url(),
            selection.end,
        )
