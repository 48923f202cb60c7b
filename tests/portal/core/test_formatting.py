from datetime import UTC, date, datetime, time

import pytest

from portal.core import clock, formatting
from settlement.periods import day_periods
from tests.market import DAY


@pytest.mark.parametrize(
    ("cents", "text"),
    [(None, ""), (0, "0.00"), (-5, "-0.05"), (99_999, "999.99"), (-123_456_789, "-1_234_567.89")],
)
def test_money_has_two_decimals_and_grouped_digits(cents, text):
    assert formatting.money(cents) == text.replace("_", "\xa0")


def test_decimals_are_never_grouped():
    assert formatting.grouped("1234.567891") == "1\xa0234.567891"


def test_octobers_two_half_past_twos_are_told_apart():
    first, second = (datetime(2026, 10, 25, hour, 30, tzinfo=UTC) for hour in (0, 1))
    assert "02:30" in formatting.moment_label(first) != formatting.moment_label(second)


def test_a_deadline_at_midnight_belongs_to_the_day_that_it_ends():
    assert formatting.deadline_label(datetime(2026, 6, 24, 22, tzinfo=UTC)) == "Wed 24 Jun 24:00"


def test_periods_that_follow_each_other_are_joined():
    starts = [day_periods(DAY)[number] for number in (95, 0, 1)]
    assert formatting.spans_label(starts, 900) == "00:00–00:30, 23:45–24:00"
    assert formatting.spans_label(starts, 900, most=1) == "00:00–00:30, and 1 more"


@pytest.mark.rule("TIME-1")
def test_the_markets_day_turns_at_central_european_midnight():
    assert clock.day_of(datetime(2026, 6, 24, 21, 59, 59, 999_999, tzinfo=UTC)) == DAY
    assert clock.day_of(datetime(2026, 6, 24, 22, tzinfo=UTC)) == date(2026, 6, 25)


def test_the_next_time_of_day_is_strictly_later_and_follows_the_clock_change():
    six = datetime(2026, 10, 24, 4, tzinfo=UTC)
    assert clock.next_time_of_day(six, time(6)) == datetime(2026, 10, 25, 5, tzinfo=UTC)
