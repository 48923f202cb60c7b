from datetime import date, timedelta

import pytest

from settlement.working_days import is_working_day, monday_of, working_days_after


@pytest.mark.rule("INV-1")
@pytest.mark.parametrize(
    ("day", "count", "then"),
    [
        ("2026-03-31", 1, "2026-04-01"),
        ("2026-04-01", 1, "2026-04-07"),  # Maundy Thursday is a holiday in Denmark and Norway.
        ("2027-03-23", 3, "2027-03-31"),
        ("2026-06-17", 1, "2026-06-18"),
        ("2026-06-18", 1, "2026-06-22"),
        ("2027-06-18", 1, "2027-06-21"),
        ("2027-06-24", 1, "2027-06-28"),  # The latest day that Midsummer Eve can be.
        ("2026-12-22", 3, "2026-12-29"),
        ("2026-12-30", 1, "2027-01-04"),
        ("2027-01-05", 1, "2027-01-07"),  # Epiphany, in Sweden and Finland.
        ("2027-05-14", 1, "2027-05-18"),
        ("2027-12-03", 1, "2027-12-07"),  # Finland's Independence Day.
    ],
)
def test_a_holiday_in_any_nordic_country_and_the_eves_are_passed_over(day, count, then):
    assert working_days_after(date.fromisoformat(day), count) == date.fromisoformat(then)


@pytest.mark.rule("INV-1")
def test_the_weekdays_of_2026_that_are_no_working_days():
    days = (date(2026, 1, 1) + timedelta(days=n) for n in range(365))
    closed = [f"{day:%m-%d}" for day in days if day.weekday() < 5 and not is_working_day(day)]
    assert " ".join(closed) == (
        "01-01 01-06 04-02 04-03 04-06 05-01 05-14 05-25 06-19 12-24 12-25 12-31"
    )


def test_a_week_runs_over_the_turn_of_the_year():
    assert monday_of(date(2027, 1, 3)) == date(2026, 12, 28)
