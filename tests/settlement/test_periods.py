from datetime import UTC, date, datetime, timedelta

import pytest

from settlement import periods
from settlement.codes import Charge
from tests import bases as b

pytestmark = pytest.mark.rule("TIME-1")

DAYS = [("2026-03-29", "2026-03-30", 23), ("2026-06-24", "2026-06-25", 24)]
DAYS += [("2026-10-25", "2026-10-26", 25)]


@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize("key", b.RULEBOOKS)
@pytest.mark.parametrize(("day", "next_day", "hours"), DAYS)
def test_a_day_is_settled_for_every_hour_that_it_has(key, day, next_day, hours):
    when = f"{day}T00:00 {next_day}T00:00"
    result = b.settled(
        key,
        b.day_ahead(50, when),
        b.energy("consumption", 4 * hours, when),
        b.award("mfrr_up", 2, when),
        b.capacity_price("mfrr_up", 10, when),
    )

    hourly = key == "dk-2020"
    charge = Charge.CONSUMPTION_IMBALANCE if hourly else Charge.IMBALANCE
    assert len(result.prices) == (hours if hourly else 4 * hours)
    assert b.amounts(result, charge) == (["-200.00"] * hours if hourly else ["-50.00"] * 4 * hours)
    assert b.amounts(result, Charge.CAPACITY) == ["20.00"] * hours


def test_the_two_hours_of_two_oclock_in_october_keep_their_own_prices():
    result = b.settled(
        "se-2024",
        b.day_ahead(10, "2026-10-25T02:00+02:00 2026-10-25T02:00+01:00"),
        b.day_ahead(30, "2026-10-25T02:00+01:00 2026-10-25T03:00+01:00"),
        b.energy("production", 2, "2026-10-25T02:45+02:00 2026-10-25T02:15+01:00"),
    )

    assert b.lines(result, "imbalance") == ["02:45 1 10.00", "02:00 1 30.00"]


def test_an_interval_includes_its_start_and_excludes_its_end():
    result = b.settled("se-2024", b.activation("mfrr_up", 4, 80, "10:15 10:30"))

    assert [b.prices(result, time) for time in ("10:00", "10:15", "10:30")] == [
        "none 50 50 50",
        "up 80 50 80",
        "none 50 50 50",
    ]
    assert b.lines(result, "energy") == ["10:15 1 80.00"]


@pytest.mark.parametrize(
    ("utc", "day"),
    [
        ("2026-06-23T21:59:59Z", date(2026, 6, 23)),
        ("2026-06-23T22:00:00Z", date(2026, 6, 24)),
        ("2026-12-23T22:59:59Z", date(2026, 12, 23)),
        ("2026-12-23T23:00:00Z", date(2026, 12, 24)),
    ],
)
def test_the_delivery_day_turns_at_local_midnight(utc, day):
    assert periods.delivery_day(b.at(utc)) == day


def test_a_deadline_has_passed_at_its_own_instant():
    deadline = datetime(2026, 6, 23, 18, tzinfo=periods.MARKET_TIME)
    same = datetime(2026, 6, 23, 16, tzinfo=UTC)

    assert periods.has_passed(deadline, arrived=same)
    assert not periods.has_passed(deadline, arrived=same - timedelta(microseconds=1))


def test_a_deadline_in_the_repeated_hour_is_judged_by_the_instant_and_not_the_clock():
    first = datetime(2026, 10, 25, 2, 45, tzinfo=periods.MARKET_TIME)
    second = datetime(2026, 10, 25, 2, 15, fold=1, tzinfo=periods.MARKET_TIME)

    assert periods.has_passed(first, arrived=second)
    assert not periods.has_passed(second, arrived=first)
