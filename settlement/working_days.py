"""The days on which invoices are sent and money moves (INV-1)."""

from datetime import date, timedelta
from functools import cache

import holidays

_COUNTRIES = ("DK", "FI", "NO", "SE")
_ONE_DAY = timedelta(days=1)
_FRIDAY = 4


@cache
def _closed_days(year: int) -> frozenset[date]:
    public = {day for code in _COUNTRIES for day in holidays.country_holidays(code, years=year)}
    earliest = date(year, 6, 19)
    midsummer_eve = earliest + timedelta(days=(_FRIDAY - earliest.weekday()) % 7)
    return frozenset({*public, midsummer_eve, date(year, 12, 24), date(year, 12, 31)})


def is_working_day(day: date) -> bool:
    return day.weekday() <= _FRIDAY and day not in _closed_days(day.year)


def working_days_after(day: date, count: int = 1) -> date:
    """Return the first, second or later working day after a day.

    >>> working_days_after(date(2026, 12, 23))
    datetime.date(2026, 12, 28)
    """
    while count:
        day += _ONE_DAY
        count -= is_working_day(day)
    return day


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def week_days(monday: date) -> list[date]:
    return [monday + timedelta(days=number) for number in range(7)]
