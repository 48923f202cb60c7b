from datetime import date, datetime

from django.urls import register_converter

from settlement.periods import format_utc, to_instant

_DAY = r"(?:199|20\d)\d-\d\d-\d\d"


class DayConverter:
    regex = _DAY

    def to_python(self, value: str) -> date:
        return date.fromisoformat(value)

    def to_url(self, value: date | str) -> str:
        return str(value)


class InstantConverter:
    """In UTC, so that October's two 02:00 have different addresses."""

    regex = _DAY + r"T\d\d:\d\dZ"

    def to_python(self, value: str) -> int:
        return to_instant(datetime.fromisoformat(value))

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
