"""Reads one date or time, however it is written."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from fractions import Fraction
from typing import Literal, NamedTuple

from settlement.money import round_half_away
from settlement.periods import DAY_S, HOUR_S, MARKET_TIME, to_instant
from settlement.reading.words import plain, quoted

FIRST_YEAR, LAST_YEAR = 1990, 2100

Order = Literal["day first", "month first"]
ORDERS: tuple[Order, ...] = ("day first", "month first")

_SERIAL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_MONTH_NAMES = "jan feb mar apr may|maj|mai jun jul aug sep oct|okt nov dec|des"
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES.split(), 1) for name in names.split("|")}
_NAMED_OFFSETS_S = {"z": 0, "utc": 0, "gmt": 0, "snt": HOUR_S, "cet": HOUR_S, "cest": 2 * HOUR_S}
_CLOCK = (
    r"(?:(?:t|,? (?:kl\.? ?|at )?|/|_)(?P<hour>\d\d?)"
    r"(?:[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,](?P<part>\d{1,9}))?)?)?"
    r" ?(?P<half>[ap]m)? ?(?P<name>z|utc|gmt|snt|ces?t)?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_FORMS = [
    re.compile(date + _CLOCK, re.ASCII)
    for date in (
        r"(?P<year>\d{4})(?P<by>[-/.])(?P<month>\d\d?)(?P=by)(?P<day>\d\d?)",
        r"(?P<day>\d\d?)(?P<by>[-/.])(?P<month>\d\d?)(?P=by)(?P<year>\d{4}|(?<!-)\d\d)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        _WEEKDAY + r"(?P<day>\d\d?)\.?[ -](?P<month>[a-z]{3,9})\.?[ -](?P<year>\d{4}|\d\d)",
        _WEEKDAY + r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_SERIAL = re.compile(r"\d{5}(?:[.,]\d{1,20})?", re.ASCII)


class Stamp(NamedTuple):
    text: str
    walls: dict[Order, datetime]
    """The clock face under each order of day and month that gives a date."""
    offset_s: int | None = None
    usual: Order | None = "day first"
    """The order to assume when nothing shows it. Slashes have none."""
    named_season: bool = False

    @property
    def proven_order(self) -> Order | None:
        return next(iter(self.walls)) if len(self.walls) == 1 else None

    def wall(self, order: Order | None) -> datetime:
        """Return the clock face. `order` is what the rest of the table shows."""
        faces = set(self.walls.values())
        if len(faces) == 1:
            return faces.pop()
        if order is None:
            days = " or ".join(str(wall.date()) for wall in self.walls.values())
            raise ValueError(
                f"{quoted(self.text)} could be {days}, and nothing else settles which. "
                "Write the year first."
            )
        return self.walls[order]

    def instants(self, order: Order | None, clock: tzinfo) -> tuple[int, int]:
        """Return the first and last instant at which the clock shows this (TIME-1)."""
        wall = self.wall(order)
        if self.offset_s is not None:
            instant = to_instant(wall.replace(tzinfo=UTC)) - self.offset_s
            if self.named_season and instant not in _on_clock(wall, MARKET_TIME):
                raise ValueError(
                    f"{quoted(self.text)} names the wrong season for that day. Leave CET or CEST "
                    "out for market time, or write an offset such as +01:00."
                )
            return instant, instant
        first, last = _on_clock(wall, clock)
        if first > last:
            raise ValueError(
                f"{quoted(self.text)} never was: that night the clocks went from 02:00 to 03:00. "
                "Write a time that exists, or add its offset."
            )
        return first, last


def parse_stamp(text: str) -> Stamp:
    """Read the whole text or raise ValueError."""
    word = " ".join(plain(text).lower().split())
    try:
        stamp = _serial(text, word) if _SERIAL.fullmatch(word) else _written(text, word)
    except (ValueError, KeyError, OverflowError):
        raise ValueError(
            f"{quoted(text)} is not a date and time. Write it like 2026-06-24 14:00 or "
            "2026-06-24T14:00+02:00."
        ) from None
    if any(wall.microsecond for wall in stamp.walls.values()):
        raise ValueError(f"{quoted(text)} has a fraction of a second. Give whole seconds.")
    if not all(FIRST_YEAR <= wall.year <= LAST_YEAR for wall in stamp.walls.values()):
        raise ValueError(f"{quoted(text)} is out of range. Give a year from 1990 to 2100.")
    return stamp


def shown_twice(text: str) -> str:
    return (
        f"{quoted(text)} came twice that night, when the clocks went back. Add +02:00 for the "
        "first time or +01:00 for the second"
    )


def _on_clock(wall: datetime, clock: tzinfo) -> list[int]:
    return [to_instant(wall.replace(tzinfo=clock, fold=fold)) for fold in (0, 1)]


def _serial(text: str, word: str) -> Stamp:
    """A spreadsheet's count of days, from a cell that has lost its format."""
    seconds = round_half_away(Fraction(word.replace(",", ".")) * DAY_S)
    return Stamp(text, dict.fromkeys(ORDERS, _SERIAL_EPOCH + timedelta(seconds=seconds)))


def _written(text: str, word: str) -> Stamp:
    found = next(filter(None, (form.fullmatch(word) for form in _FORMS)), None)
    if not found:
        raise ValueError
    year, day = int(found["year"]) + 2000 * (len(found["year"]) == 2), int(found["day"])
    month = int(found["month"]) if found["month"].isdigit() else _MONTHS[found["month"][:3]]
    may_swap = found.re is _FORMS[1] and found["by"] != "."
    since_midnight = _since_midnight(found)
    walls: dict[Order, datetime] = {}
    for order in ORDERS:
        swapped = may_swap and order == "month first"
        try:
            midnight = datetime(year, *((day, month) if swapped else (month, day)))  # noqa: DTZ001
        except ValueError:
            continue
        walls[order] = midnight + since_midnight
    if not walls:
        raise ValueError
    usual: Order | None = None if may_swap and found["by"] == "/" else "day first"
    return Stamp(text, walls, _offset_s(found), usual, found["name"] in ("cet", "cest"))


def _since_midnight(found: re.Match[str]) -> timedelta:
    hour, minute, second = (int(found[name] or 0) for name in ("hour", "minute", "second"))
    if minute > 59 or second > 59 or (hour, minute, second) > (12 if found["half"] else 24, 59, 59):
        raise ValueError
    if hour == 24 and (minute or second):
        raise ValueError
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "pm")
    microseconds = int((found["part"] or "").ljust(6, "0")[:6])
    # Within a millisecond of a whole second, the rest is a spreadsheet's noise.
    if not 1_000 < microseconds < 999_000:
        microseconds = round(microseconds, -6)
    return timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds)


def _offset_s(found: re.Match[str]) -> int | None:
    if not found["sign"]:
        return _NAMED_OFFSETS_S.get(found["name"])
    if _NAMED_OFFSETS_S.get(found["name"]) or int(found["hours"]) > 14:
        raise ValueError
    return int(found["sign"] + "1") * (
        int(found["hours"]) * HOUR_S + int(found["minutes"] or 0) * 60
    )
