from datetime import date

from django.urls import register_converter

from settlement.periods import format_utc
from settlement.reading.fields import read_day, read_time

# Any year, so that a link to the day before the first can be written. Following it gives 404.
_DAY = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"


class DayConverter:
    regex = _DAY

    def to_python(self, value: str) -> date:
        return read_day(value)

    def to_url(self, value: date | str) -> str:
        return str(value)


class InstantConverter:
    """In UTC, so that October's two 02:00 have different addresses."""

    regex = _DAY + r"T\d\d:\d\dZ"

    def to_python(self, value: str) -> int:
        return read_time(value)

    def to_url(self, value: int) -> str:
        return format_utc(value)


class IdConverter:
    """Unlike `int`, never longer than the database's integers."""

    regex = r"[0-9]{1,18}"

    def to_python(self, value: str) -> int:
        return int(value)

    def to_url(self, value: int) -> str:
        return str(value)


register_converter(DayConverter, "day")
register_converter(InstantConverter, "instant")
register_converter(IdConverter, "id")
