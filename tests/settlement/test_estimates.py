from datetime import date, timedelta

import pytest

from settlement.estimates import at_same_times, from_earlier_day
from settlement.periods import day_periods

LONG, SHORT, PLAIN = date(2026, 10, 25), date(2026, 3, 29), date(2026, 6, 24)


@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize(
    ("day", "expected"),
    [(LONG, [*range(12), *range(8, 96)]), (SHORT, [*range(8), *range(12, 96)])],
)
def test_figures_are_copied_by_the_time_on_the_clock(day, expected):
    assert at_same_times(range(96), PLAIN, day_periods(day)) == expected


def test_the_short_day_has_nothing_for_the_hour_that_it_skips():
    assert at_same_times(range(92), SHORT, day_periods(PLAIN)) is None


def test_the_same_weekday_goes_first_if_it_has_the_quarters_and_zero_is_a_figure():
    eve, week_before = PLAIN - timedelta(days=1), PLAIN - timedelta(days=7)
    history = {eve: [1] * 96, week_before: [0] * 95 + [None]}
    starts = day_periods(PLAIN)

    assert from_earlier_day(history, PLAIN, starts[:2]) == (week_before, [0, 0])
    assert from_earlier_day(history, PLAIN, starts[-2:]) == (eve, [1, 1])
    assert from_earlier_day({}, PLAIN, starts) is None
