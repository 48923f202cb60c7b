"""Figures that stand in for missing ones. A day's series is a value or None for each quarter."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from fractions import Fraction

from settlement.periods import day_periods, to_local

Series = Sequence[int | None]

LOOK_BACK_DAYS = 7


def model_days(day: date) -> list[date]:
    """Return the days to copy from, best first: the same weekday, and then the latest."""
    return [day - timedelta(days=n) for n in (LOOK_BACK_DAYS, *range(1, LOOK_BACK_DAYS))]


def at_same_times(values: Series, source: date, starts: Iterable[int]) -> list[int] | None:
    """Return what `source` had when clocks showed the same, or None if it lacks any of that.

    Both of October's 02:00 hours take one hour's values. The hour that March skips has none.
    """
    times = (to_local(start).time() for start in day_periods(source))
    by_time = {at: value for at, value in zip(times, values, strict=True) if value is not None}
    wanted = [to_local(start).time() for start in starts]
    return [by_time[at] for at in wanted] if by_time.keys() >= set(wanted) else None


def from_earlier_day(
    history: Mapping[date, Series], day: date, starts: Sequence[int]
) -> tuple[date, list[int]] | None:
    for source in model_days(day):
        if source in history and (values := at_same_times(history[source], source, starts)):
            return source, values
    return None


def mean(values: Series) -> int | None:
    """Return the mean of the values that are there.

    >>> mean([1, None, 5]), mean([None])
    (3, None)
    """
    given = [value for value in values if value is not None]
    return round(Fraction(sum(given), len(given))) if given else None
