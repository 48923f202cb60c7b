"""Reads the values of a message by local name, in any namespace and order."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from settlement.cim.codes import Coded
from settlement.codes import ZONES
from settlement.money import CENT_DECIMALS, MAX_PRICE_CENTS, MAX_W, MEGA_DECIMALS
from settlement.periods import DAY_S, HOUR_S, format_utc
from settlement.reading.columns import CodeColumn, NumberColumn
from settlement.reading.fields import read_code, read_name, read_number, read_time
from settlement.reading.words import listed, plain, quoted, trim
from settlement.reading.xml_documents import children

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

T = TypeVar("T")

ID_LENGTH = 60
MEGAWATTS = NumberColumn(
    "mw", unit="MW", decimals=MEGA_DECIMALS, minimum=0, maximum=MAX_W, rounded=False
)
PRICE = NumberColumn(
    "price",
    unit="",
    decimals=CENT_DECIMALS,
    minimum=-MAX_PRICE_CENTS,
    maximum=MAX_PRICE_CENTS,
    rounded=False,
)

_ZONE = CodeColumn("zone", ZONES)
_DECIMAL = re.compile(r"[+-]?\d*\.?\d*")
_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)", re.ASCII)
_DURATION = re.compile(
    r"P(?:0+Y)?(?:0+M)?(?:(\d{1,4})D)?"
    r"(?:T(?:(\d{1,5})H)?(?:(\d{1,7})M)?(?:(\d{1,8})(?:\.0+)?S)?)?",
    re.ASCII,
)
_MOST_STEPS = 10_000


class Unreadable(ValueError):
    """A part of a message cannot be understood. The text names the element, and is fit to show."""


class Step(NamedTuple):
    """One step of a period's resolution, and the point that holds in it."""

    start: int
    end: int
    point: "Element"


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except Unreadable:
        raise
    except ValueError as error:
        raise Unreadable(f"{name}: {error}") from error


def child(parent: "Element", name: str) -> "Element | None":
    """Return the one child of this name. Of two, either could be meant."""
    found = children(parent, name)
    first = next(found, None)
    if next(found, None) is not None:
        raise Unreadable(f"{name} is given more than once. Keep one.")
    return first


def text(parent: "Element", path: str, *, required: bool = False) -> str:
    """Return the text at a path such as `status/value`, or nothing where it is left out."""
    element: Element | None = parent
    for name in path.split("/"):
        element = None if element is None else child(element, name)
    if element is not None and len(element):
        raise Unreadable(f"{path} holds other elements. Give its value alone.")
    found = "" if element is None else trim(element.text or "")
    if required and not found:
        raise Unreadable(f"{path} is missing.")
    return found


def identifier(parent: "Element", path: str = "mRID", *, required: bool = True) -> str:
    found = text(parent, path, required=required)
    if len(found) > ID_LENGTH:
        raise Unreadable(f"{path} is too long. Use at most {ID_LENGTH} characters.")
    with _reading(path):
        return found and read_name(found)


def coded(parent: "Element", name: str) -> Coded | None:
    element, value = child(parent, name), text(parent, name)
    if element is None or not value:
        return None
    return Coded(trim(element.get("codingScheme", "")).upper(), value)


def choice(parent: "Element", path: str, meanings: Mapping[str, T], default: str = "") -> T:
    """Return what the code means. Without a `default` code it must be given."""
    code = text(parent, path, required=not default) or default
    if code.upper() not in meanings:
        known = listed(meanings, "or")
        raise Unreadable(f"{path}: {quoted(code)} is not taken here. Use {known}.")
    return meanings[code.upper()]


def require_unit(parent: "Element", stem: str, *units: str) -> None:
    """Check a unit such as `quantity`'s, whose element's name differs between versions."""
    for name in (f"{stem}_Measure_Unit.name", f"{stem}_Measurement_Unit.name"):
        choice(parent, name, dict.fromkeys(units), units[0])


def zone(parent: "Element", name: str) -> str:
    """Return the zone's name, such as SE3, or nothing where it is left out."""
    if not (code := text(parent, name)):
        return ""
    try:
        return str(read_code(code, _ZONE))
    except ValueError:
        raise Unreadable(f"{name}: {quoted(code)} is not the EIC of a bidding zone.") from None


def number(parent: "Element", name: str, column: NumberColumn) -> int | None:
    """Return the figure as the column's scaled integer."""
    if not (figure := plain(text(parent, name))):
        return None
    with _reading(name):
        # In 10.000 the point is decimal, as the schemas say. 10,000 could be either.
        return read_number(figure, column, usual_mark="." if _DECIMAL.fullmatch(figure) else "")


def required_number(parent: "Element", name: str, column: NumberColumn) -> int:
    if (found := number(parent, name, column)) is None:
        raise Unreadable(f"{name} is missing.")
    return found


def instant(parent: "Element", path: str) -> int:
    stamp = text(parent, path, required=True)
    if not (found := _TIME.fullmatch(stamp)):
        message = f"{path}: {quoted(stamp)} is not a time in UTC. Write it like 2026-03-16T10:00Z."
        raise Unreadable(message)
    with _reading(path):
        return read_time(stamp.replace(found[2], "") if found[2] else stamp)


def interval(parent: "Element", name: str = "timeInterval") -> tuple[int, int]:
    start, end = instant(parent, f"{name}/start"), instant(parent, f"{name}/end")
    if end <= start:
        raise Unreadable(f"{name} must end after its start, {format_utc(start)}.")
    return start, end


def duration_s(parent: "Element", name: str) -> int | None:
    if not (given := text(parent, name)):
        return None
    found = _DURATION.fullmatch(given)
    if not (found and any(found.groups())):
        raise Unreadable(f"{name}: {quoted(given)} is not a duration. Write it like PT15M.")
    parts = zip(found.groups(), (DAY_S, HOUR_S, 60, 1), strict=True)
    return sum(int(count or 0) * unit_s for count, unit_s in parts)


def steps(series: "Element", name: str = "Period", *, most: int = _MOST_STEPS) -> list[Step]:
    """Return each step of the series' periods in order of time, as its curve type says."""
    holds = choice(series, "curveType", {"A01": False, "A03": True}, "A01")
    found: list[Step] = []
    for period in children(series, name):
        start, end = interval(period)
        step_s = duration_s(period, "resolution")
        if not step_s or (end - start) % step_s:
            raise Unreadable(
                f"The period from {format_utc(start)} to {format_utc(end)} needs a resolution "
                "that fills it with whole steps, such as PT15M."
            )
        if len(found) + (end - start) // step_s > most:
            raise Unreadable(f"The series has too many steps: the limit is {most:,}. Split it.")
        found += _steps_of(period, range(start, end, step_s), holds)
    if not found:
        raise Unreadable(f"{name} is missing.")
    found.sort(key=lambda step: step.start)
    for earlier, later in pairwise(found):
        if later.start < earlier.end:
            raise Unreadable(f"Two periods overlap at {format_utc(later.start)}. Keep one.")
    return found


def _steps_of(period: "Element", starts: range, holds: bool) -> Iterator[Step]:
    points: dict[int, Element] = {}
    for given in children(period, "Point"):
        digits = text(given, "position", required=True)
        position = int(digits) if re.fullmatch(r"\+?[0-9]{1,9}", digits) else 0
        if not 1 <= position <= len(starts):
            raise Unreadable(
                f"position: {quoted(digits)} is outside the period. Use 1 to {len(starts)}."
            )
        if points.setdefault(position, given) is not given:
            raise Unreadable(f"Position {position} is given more than once. Keep one.")
    point = None
    for position, start in enumerate(starts, 1):
        point = points.get(position, point if holds else None)
        if point is None:
            raise Unreadable(
                f"Position {position} of the period from {format_utc(starts.start)} is missing."
            )
        yield Step(start, start + starts.step, point)
