"""Each zone's need and each border's capacity, as staff give them (ACT-4)."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from django.conf import settings
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.activation.models.selections import NeedSeries, Selection
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.formatting import date_label, moment_label
from portal.core.queries import on_days
from portal.core.refusals import Conflict, Refused
from portal.core.series import (
    MISSING,
    Patch,
    SeriesChange,
    Stamp,
    as_optional,
    describe_changes,
    plan_changes,
    store_changes,
)
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.markets.operating import operation
from settlement.activation.selecting import files
from settlement.activation.selecting.grid import borders_of, off_step
from settlement.activation.terms import ordering_time
from settlement.money import format_trimmed
from settlement.periods import (
    DAY_S,
    QUARTER_S,
    day_end,
    day_periods,
    day_start,
    days_touched,
    delivery_day,
    format_local,
    period_start,
    to_instant,
    to_utc,
)
from settlement.reading.columns import NumberColumn
from settlement.rulebook import Rulebook

_MOST_SERIES = 20_000


class NeedKey(NamedTuple):
    """A zone's need, or with `to_zone` the capacity of a border in one direction."""

    zone: str
    to_zone: str = ""

    @property
    def full_label(self) -> str:
        return f"{self.zone} → {self.to_zone}" if self.to_zone else _("Need in %s") % self.zone

    @property
    def column(self) -> NumberColumn:
        return files.CAPACITY_MW if self.to_zone else files.NEED_MW

    def format(self, stored: int) -> str:
        return format_trimmed(stored)


class Figure(NamedTuple):
    """Holds for every period from `start` to `end`."""

    key: NeedKey
    start: int
    end: int
    w: int | None
    """A need for up-regulation is positive. None takes the stored figure away."""


def keys_of(rulebook: Rulebook) -> list[NeedKey]:
    return [*map(NeedKey, rulebook.zones), *(NeedKey(*border) for border in borders_of(rulebook))]


def needs_url(day: date) -> str:
    return reverse("activation:day_needs", args=[day])


def current_series(tso_id: int, days: Iterable[date]) -> dict[tuple[NeedKey, date], NeedSeries]:
    found = NeedSeries.objects.filter(on_days(set(days)), tso=tso_id, is_current=True)
    return {(NeedKey(series.zone, series.to_zone), series.day): series for series in found}


def version_of(tso_id: int, day: date) -> int:
    """Rises with every change to the day, since none deletes a row."""
    return NeedSeries.objects.filter(tso=tso_id, day=day).count()


class DayNeeds:
    """A day's figures, by the rulebook's periods."""

    def __init__(self, tso_id: int, rulebook: Rulebook, day: date) -> None:
        self.starts = day_periods(day, rulebook.period_s)
        stored, step = current_series(tso_id, [day]), rulebook.period_s // QUARTER_S
        self.values: dict[NeedKey, list[int | None]] = {
            key: as_optional(series.values[::step])
            if (series := stored.get((key, day)))
            else [None] * len(self.starts)
            for key in keys_of(rulebook)
        }

    def at(self, start: int) -> dict[NeedKey, int]:
        """Return the figures that are given for a period."""
        number = self.starts.index(start)
        return {key: w for key, row in self.values.items() if (w := row[number]) is not None}

    def needs_w(self, start: int) -> dict[str, int]:
        return {key.zone: w for key, w in self.at(start).items() if not key.to_zone}

    def borders_w(self, start: int) -> dict[tuple[str, str], int]:
        return {(key.zone, key.to_zone): w for key, w in self.at(start).items() if key.to_zone}


def first_open_period(calendar: Calendar, now: datetime) -> int:
    """The first period whose bids are still to be selected. Earlier figures cannot change."""
    instant = to_instant(now)
    # A change that waited for the lock may be older than the selection that held it.
    ends = Selection.objects.filter(tso=calendar.tso_id).values_list("end", flat=True)
    start = max(period_start(instant, QUARTER_S), to_instant(ends.first() or now))
    start = -(-start // QUARTER_S) * QUARTER_S
    while True:
        day = delivery_day(start)
        is_whole = start % calendar.nearest_rulebook(day).period_s == 0
        if is_whole and ordering_time(start, calendar.figures(day)) > instant:
            return start
        start += QUARTER_S


def closed_message(first_open: int) -> str:
    text = _(
        "The time for selecting bids has passed for the periods before %(time)s. "
        "Begin there, or order a direct activation."
    )
    return text % {"time": moment_label(to_utc(first_open))}


class Changes:
    """Gathers figures, from any source, into what they would change."""

    def __init__(self, calendar: Calendar, now: datetime) -> None:
        self.calendar, self.now = calendar, now
        self.patches: dict[tuple[NeedKey, date], Patch] = {}

    @cached_property
    def first_open(self) -> int:
        return first_open_period(self.calendar, self.now)

    def add(self, figure: Figure) -> None:
        """Raise Refused, whose `field` names the column at fault."""
        if figure.end <= figure.start:
            raise Refused("TIME-1", _("The end must come after the start."), field="end")
        if figure.end - figure.start > settings.KVART_INTERVAL_DAYS * DAY_S:
            message = _("A figure may hold for at most %d days.") % settings.KVART_INTERVAL_DAYS
            raise Refused("", message, field="end")
        for day in days_touched(figure.start, figure.end):
            start, end = max(figure.start, day_start(day)), min(figure.end, day_end(day))
            own = figure._replace(start=start, end=end)
            _check(own, self.calendar.require_rulebook(day, field="start"), day)
            self._put(own, day)

    def _put(self, figure: Figure, day: date) -> None:
        if (patch := self.patches.get((figure.key, day))) is None:
            if len(self.patches) >= _MOST_SERIES:
                message = _("One change may reach %d days of needs and borders. Split it.")
                raise Refused("", message % _MOST_SERIES, field="end")
            patch = self.patches[figure.key, day] = Patch.empty(day)
        first, last = ((at - day_start(day)) // QUARTER_S for at in (figure.start, figure.end))
        value = MISSING if figure.w is None else figure.w
        clashes = patch.covered[first:last] & (patch.values[first:last] != value)
        if clashes.any():
            message = _("An earlier row gives another figure for %(what)s at %(time)s. Keep one.")
            time = format_local(figure.start + int(clashes.argmax()) * QUARTER_S)
            raise Refused("", message % {"what": figure.key.full_label, "time": time}, field="mw")
        patch.values[first:last], patch.covered[first:last] = value, True

    def plan(self) -> tuple[list[SeriesChange[NeedKey]], int]:
        """Return the changes to open periods, and how many closed quarters would have changed."""
        stored = current_series(self.calendar.tso_id, {day for _key, day in self.patches})
        planned, closed_count = plan_changes(self.patches, stored), 0
        for change in planned:
            closed = slice(max(0, (self.first_open - day_start(change.day)) // QUARTER_S))
            closed_count += int((change.after[closed] != change.before[closed]).sum())
            change.after[closed] = change.before[closed]
        return planned, closed_count


def _check(figure: Figure, rulebook: Rulebook, day: date) -> None:
    key, column = figure.key, figure.key.column
    if rulebook.activation.selects_elsewhere:
        message = _("On %(day)s MARI selects the bids, so Kvart takes no need. Import its results.")
        raise Refused("ACT-4", message % {"day": date_label(day)}, field="start")
    if key not in keys_of(rulebook):
        if not key.to_zone:
            message = _("Give one of the TSO's zones: %s.") % ", ".join(rulebook.zones)
            raise Refused("ACT-4", message, field="zone")
        known = ", ".join(f"{a}–{b}" for a, b in borders_of(rulebook) if a < b)
        message = _("There is no such border. The borders are: %s.") % known
        raise Refused("ACT-4", message, field="to_zone")
    for field, instant in (("start", figure.start), ("end", figure.end)):
        if instant % rulebook.period_s:
            message = _("%(time)s lies within a period. Give whole periods of %(minutes)d minutes.")
            message %= {"time": format_local(instant), "minutes": rulebook.period_s // 60}
            raise Refused("TIME-1", message, field=field)
    if figure.w is None:
        return
    if not column.minimum <= figure.w <= column.maximum:
        message = _("Give a figure from %(least)s to %(most)s MW.")
        message %= {"least": key.format(column.minimum), "most": key.format(column.maximum)}
        raise Refused("ACT-4", message, field="mw")
    if not key.to_zone and (problem := off_step(figure.w, rulebook.activation.step_w)):
        raise Refused("ACT-4", problem, field="mw")


def store_series(tso_id: int, changes: Iterable[SeriesChange[NeedKey]], stamp: Stamp) -> None:
    store_changes(changes, lambda key, day: NeedSeries(tso_id=tso_id, **key._asdict()), stamp)


@operation(STAFF, Right.TRADE)
def set_needs(
    *, actor: Actor, figures: Sequence[Figure], now: datetime, seen_version: int | None = None
) -> int:
    """Store needs and border capacities, all or nothing. Return how many figures changed.

    `seen_version` is the `version_of` the one day that they are about.
    """
    calendar = Calendar(actor.tso_id)
    changes = Changes(calendar, now)
    for figure in figures:
        try:
            changes.add(figure)
        except Refused as refusal:
            if len(figures) == 1:
                raise
            place = f"{figure.key.full_label}, {moment_label(to_utc(figure.start))}"
            raise Refused(refusal.rule, f"{place}: {refusal.message}", field="figures") from None
    days = sorted({day for _key, day in changes.patches})
    if seen_version is not None and len(days) > 1:
        raise Refused("", _("A version is of one day. Send each day by itself."), field="version")
    if seen_version is not None and days and seen_version != version_of(actor.tso_id, days[0]):
        raise Conflict(_("The figures were changed while you edited. Check them, and save again."))
    planned, closed_count = changes.plan()
    if closed_count:
        raise Refused("ACT-4", closed_message(changes.first_open), field="start")
    if not (planned := [change for change in planned if change.changed_count]):
        return 0
    store_series(actor.tso_id, planned, Stamp(_("Edited by %s") % actor.name, now))
    days = sorted({change.day for change in planned})
    audit.record(
        "needs.changed",
        _("Changed the need or borders of %s")
        % " – ".join(dict.fromkeys(map(date_label, (days[0], days[-1])))),
        actor=actor,
        subject=Tso.objects.get(pk=actor.tso_id),
        at=now,
        changes=describe_changes(change for change in planned if change.day == days[0]),
        url=needs_url(days[0]),
    )
    return sum(
        change.changed_count * QUARTER_S // calendar.require_rulebook(change.day).period_s
        for change in planned
    )
