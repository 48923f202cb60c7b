"""RUN-1: which run a day is due, and when."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.core.clock import day_of
from portal.core.queries import on_days
from portal.markets.calendar import Calendar
from portal.markets.models import MarketDay, Tso
from portal.runs.coverage import ZoneCoverage, activated_days, coverage, gaps_in
from portal.runs.gaps import Estimated, Gap
from portal.runs.models import Run
from portal.runs.queries import final_deadline, preliminary_start
from settlement.rulebook import Rulebook

Kind = Run.Kind
PAUSE = timedelta(hours=1)
"""Between two runs of a kind, so that data that comes in many files gives few statements."""


class Stage(models.TextChoices):
    UNSETTLED = "unsettled", _("Not settled")
    PRELIMINARY = "preliminary", _("Preliminary")
    FINAL = "final", _("Final")
    CORRECTED = "corrected", _("Corrected")
    BLOCKED = "blocked", _("Blocked")


SYMBOLS = {
    Stage.UNSETTLED: "circle-dashed",
    Stage.PRELIMINARY: "hourglass",
    Stage.FINAL: "lock",
    Stage.CORRECTED: "refresh",
    Stage.BLOCKED: "alert-triangle",
}
_STAGE_AFTER: dict[str, Stage] = {
    "": Stage.UNSETTLED,
    Kind.PRELIMINARY: Stage.PRELIMINARY,
    Kind.FINAL: Stage.FINAL,
    Kind.CORRECTION: Stage.CORRECTED,
}


class Coming(NamedTuple):
    kind: Run.Kind
    at: datetime


@dataclass(frozen=True)
class Timetable:
    """A day's runs, past and to come."""

    market_day: MarketDay
    rulebook: Rulebook | None
    is_scheduled: bool
    """False before the TSO's first day."""
    runs: list[Run]
    """The latest first."""
    is_regulated: bool = False

    @property
    def day(self) -> date:
        return self.market_day.day

    @property
    def is_running(self) -> bool:
        return any(run.is_working for run in self.runs)

    @property
    def is_outdated(self) -> bool:
        return self.market_day.state != MarketDay.State.SETTLED

    @property
    def final_at(self) -> datetime | None:
        return final_deadline(self.day, self.rulebook) if self.rulebook else None

    @property
    def stopped_run(self) -> Run | None:
        """A run that the day still lacks, which gave no result from the inputs as they stand."""
        latest = {run.kind: run for run in reversed(self.runs)}
        lacks = {Kind.FINAL: not self.market_day.is_final}
        for kind in (Kind.CORRECTION, Kind.FINAL, Kind.PRELIMINARY):
            run = latest.get(kind)
            if run and self._is_futile(run) and lacks.get(kind, self.is_outdated):
                return run
        return None

    def _is_futile(self, run: Run) -> bool:
        return run.gave_no_result and run.inputs_version == self.market_day.version

    def wanted(self) -> list[Coming]:
        """Return the runs that the day lacks, the binding one first."""
        if not self.is_scheduled or self.rulebook is None:
            return []
        final_at = final_deadline(self.day, self.rulebook)
        if self.market_day.is_final:
            return [Coming(Kind.CORRECTION, final_at)] if self.is_outdated else []
        first_at = preliminary_start(self.day, self.rulebook, is_regulated=self.is_regulated)
        preliminary = Coming(Kind.PRELIMINARY, first_at)
        return [Coming(Kind.FINAL, final_at), *([preliminary] if self.is_outdated else [])]

    def coming(self) -> list[Coming]:
        """Return those that the clock will start, as far as gaps allow."""
        found = []
        for kind, at in self.wanted():
            last = next((run for run in self.runs if run.kind == kind), None)
            if last is None:
                found.append(Coming(kind, at))
            elif not self._is_futile(last):
                found.append(Coming(kind, max(at, last.started_at + PAUSE)))
        return found


@dataclass(frozen=True)
class DayStatus:
    timetable: Timetable
    zones: list[ZoneCoverage]
    now: datetime

    @property
    def day(self) -> date:
        return self.timetable.day

    @property
    def market_day(self) -> MarketDay:
        return self.timetable.market_day

    @cached_property
    def gaps(self) -> list[Gap]:
        return gaps_in(self.zones)

    @property
    def estimated(self) -> list[Estimated]:
        return [one for zone in self.zones for one in zone.estimated]

    @property
    def owed_by(self) -> list[str]:
        return list(dict.fromkeys(gap.owed_by for gap in self.gaps))

    @property
    def has_prices(self) -> bool:
        return any(zone.has_prices for zone in self.zones)

    @property
    def is_over(self) -> bool:
        return self.day < day_of(self.now)

    @property
    def is_blocked(self) -> bool:
        """A final or correction run is due, and cannot be made."""
        wanted = self.timetable.wanted()
        is_due = any(kind != Kind.PRELIMINARY and at <= self.now for kind, at in wanted)
        return is_due and bool(self.gaps or self.timetable.stopped_run)

    @property
    def stage(self) -> Stage:
        return Stage.BLOCKED if self.is_blocked else _STAGE_AFTER[self.market_day.settled_as]

    @property
    def symbol(self) -> str:
        return SYMBOLS[self.stage]

    @property
    def kind_by_hand(self) -> Run.Kind:
        """What a run would be if it were started now."""
        if self.market_day.is_final:
            return Kind.CORRECTION
        is_due = any(kind == Kind.FINAL and at <= self.now for kind, at in self.timetable.wanted())
        return Kind.FINAL if is_due and not self.gaps else Kind.PRELIMINARY

    @property
    def next_run(self) -> Coming | None:
        """What the clock starts next if the inputs stay as they are."""
        if not self.has_prices:
            return None
        possible = [
            c for c in self.timetable.coming() if c.kind == Kind.PRELIMINARY or not self.gaps
        ]
        return min(possible, key=lambda coming: max(coming.at, self.now), default=None)


def timetables(calendar: Calendar, market_days: Sequence[MarketDay]) -> list[Timetable]:
    if not market_days:
        return []
    first_day = Tso.objects.values_list("first_day", flat=True).get(pk=calendar.tso_id)
    runs: dict[date, list[Run]] = defaultdict(list)
    found = Run.objects.filter(on_days([one.day for one in market_days]), tso=calendar.tso_id)
    for run in found.defer("gaps", "estimates", "warnings"):
        runs[run.day].append(run)
    books = {one.day: calendar.rulebook(one.day) for one in market_days}
    sooner = [day for day, book in books.items() if book and book.regulation_after_days]
    regulated = activated_days(calendar.tso_id, sooner) if sooner else set()
    return [
        Timetable(one, books[one.day], one.day >= first_day, runs[one.day], one.day in regulated)
        for one in market_days
    ]


def with_coverage(
    calendar: Calendar, days: Collection[Timetable], now: datetime
) -> list[DayStatus]:
    zones = coverage(calendar, {timetable.day for timetable in days})
    return [DayStatus(timetable, zones[timetable.day], now) for timetable in days]


def day_statuses(
    calendar: Calendar, market_days: Sequence[MarketDay], now: datetime
) -> list[DayStatus]:
    return with_coverage(calendar, timetables(calendar, market_days), now)


def day_status(calendar: Calendar, day: date, now: datetime) -> DayStatus:
    stored = MarketDay.objects.filter(tso=calendar.tso_id, day=day).first()
    return day_statuses(calendar, [stored or MarketDay(tso_id=calendar.tso_id, day=day)], now)[0]
