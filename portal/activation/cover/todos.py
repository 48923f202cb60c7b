"""An obligation without its energy bids is a to-do for as long as a bid can mend it."""

from collections.abc import Iterator
from datetime import date, datetime
from functools import partial

from django.utils.translation import gettext as _

from portal.activation.cover.reading import DayCover, State
from portal.activation.cover.settling import cost_of
from portal.activation.cover.words import cost_label, cover_url, fill_url, wanted_label
from portal.activation.merit import first_activation_day
from portal.core.access import Actor, Right
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.core.formatting import day_label, deadline_label
from portal.core.registry import Todo, todo_needing
from portal.markets.calendar import Calendar
from portal.obligations.locks import TRADERS
from portal.parties.models import Party
from settlement.activation.terms import bids_open, cover_due
from settlement.periods import day_end, day_start, to_instant, to_utc

_todo = partial(todo_needing, Right.TRADE)


def _days(tso_id: int, now: datetime) -> list[date]:
    first = first_activation_day(tso_id)
    return [day for day in (day_of(now), day_of(now) + ONE_DAY) if day >= first]


def of_a_bsp(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not TRADERS.allows(actor) or not (days := _days(actor.tso_id, now)):
        return
    calendar, party = Calendar(actor.tso_id), Party.objects.visible_to(actor).get()
    for day in days:
        cover = DayCover(calendar, day, now, party, (to_instant(now), day_end(day)))
        if not (wanted := [q for q in cover.quarters if q.wanted_w and q.is_open]):
            continue
        first = min(wanted, key=lambda quarter: quarter.deadline)
        sentences = [_("No bid covers %s.") % wanted_label(wanted)]
        if (opens := bids_open(day, calendar.figures(day)) or 0) > to_instant(now):
            sentences.append(_("Bids open %s.") % deadline_label(to_utc(opens)))
        if first.state is State.OVERDUE:
            text = _("They were due %s, and still count until each period's gate.")
            sentences.append(text % deadline_label(to_utc(first.due)))
        if (cost := cost_of(calendar, wanted)) and cost.cents:
            sentences.append(_("As a shortfall it costs %s (OBL-7).") % cost_label(cost))
        else:
            sentences.append(_("What is missing at the gate is a shortfall (OBL-7)."))
        yield _todo(
            "cover.missing",
            _("Send the energy bids that you owe for %s") % day_label(day),
            " ".join(sentences),
            _("Fill the grid"),
            fill_url(day),
            to_utc(first.deadline),
        )


def of_staff(actor: Actor, now: datetime) -> Iterator[Todo]:
    """Only where bids are due before their gate is there time to ask for them."""
    calendar, instant = Calendar(actor.tso_id), to_instant(now)
    for day in _days(actor.tso_id, now) if actor.is_staff else ():
        figures = calendar.figures(day)
        if "energy_bids_due" not in figures or instant < cover_due(day_start(day), figures):
            continue
        quarters = DayCover(calendar, day, now, within=(instant, day_end(day))).quarters
        if overdue := [quarter for quarter in quarters if quarter.state is State.OVERDUE]:
            about = {"day": day_label(day), "count": len({q.party for q in overdue})}
            yield _todo(
                "cover.overdue",
                _("Ask for the energy bids that are missing for %(day)s (%(count)d)") % about,
                _("They are overdue (OBL-7). Capacity without a bid cannot be activated."),
                _("See who"),
                cover_url(day),
                to_utc(min(quarter.gate for quarter in overdue)),
            )
