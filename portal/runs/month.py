"""A month of delivery days at a glance."""

from calendar import Calendar as Weeks
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from portal.core.access import Actor
from portal.core.clock import day_of
from portal.markets.calendar import Calendar
from portal.markets.models import MarketDay
from portal.runs.schedule import DayStatus, day_statuses


class Cell(NamedTuple):
    day: date
    status: DayStatus | None
    """None for a day that has not ended, or of which Kvart holds nothing."""


@dataclass(frozen=True, slots=True)
class Month:
    first_day: date
    today: date
    weeks: list[list[Cell]]
    """Whole weeks, since those are what is invoiced."""

    @property
    def before(self) -> date:
        return self.first_day - timedelta(days=1)

    @property
    def after(self) -> date:
        return self.first_day + timedelta(days=31)

    @property
    def lacking(self) -> list[DayStatus]:
        statuses = (cell.status for week in self.weeks for cell in week)
        return [one for one in statuses if one and (one.gaps or one.timetable.stopped_run)]


def month_of(actor: Actor, day: date | None, now: datetime) -> Month:
    """Return the month that holds the day, by default that of the latest day that has ended."""
    today = day_of(now)
    ended = MarketDay.objects.visible_to(actor).filter(day__lt=today)
    day = day or ended.values_list("day", flat=True).first() or today
    weeks = Weeks().monthdatescalendar(day.year, day.month)
    shown = list(ended.filter(day__range=(weeks[0][0], weeks[-1][-1])))
    statuses = {one.day: one for one in day_statuses(Calendar(actor.tso_id), shown, now)}
    cells = [[Cell(one, statuses.get(one)) for one in week] for week in weeks]
    return Month(day.replace(day=1), today, cells)
