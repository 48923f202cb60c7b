"""Reminds a BSP before its energy bids are due, and tells both sides of a shortfall."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from django.db.models import Min, OuterRef, Subquery
from django.utils.translation import gettext as _

from portal.activation.cover.reading import DayCover, Quarter, State, by_market
from portal.activation.cover.words import cover_url, fill_url
from portal.activation.models.cover import CoverWatch
from portal.activation.models.orders import ActivationStart
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.core.formatting import deadline_label, megawatts
from portal.core.models import Notification
from portal.core.notifications import remind
from portal.markets.calendar import Calendar
from portal.obligations.models import Award
from portal.obligations.words import hour_label
from settlement.activation.checking import ENERGY_PRODUCTS
from settlement.activation.terms import cover_due, gate
from settlement.entry.terms import Figures
from settlement.obligations.terms import reminder_lead_s
from settlement.periods import (
    DAY_S,
    QUARTER_S,
    day_periods,
    days_between,
    delivery_day,
    period_start,
    to_instant,
    to_utc,
)

_AHEAD = 2 * ONE_DAY
"""A long lead puts the reminder two days before delivery."""


def _reminder_time(period: int, figures: Figures) -> int:
    return cover_due(period, figures) - reminder_lead_s(figures)


def check_cover(now: datetime) -> None:
    watch = CoverWatch.objects.filter(tso=OuterRef("tso"))
    started = ActivationStart.objects.filter(first_day__lte=day_of(now) + _AHEAD).annotate(
        checked_at=Subquery(watch.values("checked_at")), next_at=Subquery(watch.values("next_at"))
    )
    for tso_id, first_day, checked_at, next_at in started.values_list(
        "tso", "first_day", "checked_at", "next_at"
    ):
        if next_at is None or next_at <= now:
            times = {
                "checked_at": now,
                "next_at": to_utc(_check(Calendar(tso_id), first_day, checked_at or now, now)),
            }
            CoverWatch.objects.update_or_create(tso_id=tso_id, defaults=times)


def _check(calendar: Calendar, first_day: date, since: datetime, now: datetime) -> int:
    """Look at what has come due since the last look, a day ago at most. Return the next time."""
    instant = to_instant(now)
    # A BSP's silence or fault can bar a bid until its quarter is over.
    first = period_start(max(to_instant(since), instant - DAY_S), QUARTER_S) - QUARTER_S
    coming = [period_start(instant, QUARTER_S) + QUARTER_S]
    for day in days_between(max(first_day, delivery_day(first)), day_of(now) + _AHEAD):
        figures, period_s = calendar.figures(day), calendar.nearest_rulebook(day).period_s
        periods = day_periods(day, period_s)
        deadlines = (_reminder_time, cover_due, gate)
        coming += [deadline(period, figures) for period in periods for deadline in deadlines]
        if ripe := [period for period in periods if _reminder_time(period, figures) <= instant]:
            within = first - QUARTER_S, ripe[-1] + period_s
            quarters = DayCover(calendar, day, now, within=within).quarters
            remind([note for own in by_market(quarters) for note in _notices(own, first, now)])
    return min(at for at in coming if at > instant)


def _notices(quarters: Sequence[Quarter], first: int, now: datetime) -> Iterator[Notification]:
    """Each unbroken gap is told of once in each state, under the quarter that it begins with."""
    wanted = {quarter.start for quarter in quarters if quarter.wanted_w}
    for quarter in quarters:
        if quarter.start >= first and quarter.wanted_w and quarter.start - QUARTER_S not in wanted:
            yield from _tell(quarter, now)


def _tell(quarter: Quarter, now: datetime) -> Iterator[Notification]:
    party, day, state = quarter.party, delivery_day(quarter.start), quarter.state
    text = _(
        "The energy bids of %(party)s lack %(mw)s MW of %(product)s in %(zone)s from %(time)s."
    )
    text %= {
        "party": party,
        "mw": megawatts(quarter.wanted_w),
        "product": quarter.product.label,
        "zone": quarter.zone,
        "time": hour_label(quarter.start),
    }
    deadline = deadline_label(to_utc(quarter.deadline))
    addressees: list[int | None] = [party.pk]
    if state is State.SHORTFALL:
        text += " " + _("The gate has closed, and it is settled as a shortfall (OBL-7).")
        addressees.append(None)
    elif state is State.OVERDUE:
        text += " " + _("They are overdue, and count if they come before %s (OBL-7).") % deadline
    else:
        text += " " + _("They are due %s (OBL-7).") % deadline
    # A BSP with many gaps hears once of a deadline that they share.
    about = f"{quarter.product}:{quarter.zone}:{quarter.due if quarter.is_open else quarter.start}"
    for addressee in addressees:
        yield Notification(
            key=f"cover.{state.value}:{party.pk}:{about}:{addressee}",
            text=text,
            tso_id=party.tso_id,
            party_id=addressee,
            url=fill_url(day) if quarter.is_open else cover_url(day, party.pk),
            at=now,
        )


def next_instant(after: datetime) -> datetime | None:
    """The reminder for each day's first obligation. Any later tick catches up on the rest."""
    first_day = ActivationStart.objects.filter(tso=OuterRef("tso")).values("first_day")
    owed = Award.objects.holding().filter(
        product__in=ENERGY_PRODUCTS,
        day__range=(day_of(after), day_of(after) + _AHEAD),
        day__gte=Subquery(first_day),
    )
    firsts = owed.order_by().values_list("tso", "day").annotate(first=Min("start"))
    times = (
        to_utc(_reminder_time(to_instant(first), Calendar(tso_id).figures(day)))
        for tso_id, day, first in firsts
    )
    return min((at for at in times if at > after), default=None)
