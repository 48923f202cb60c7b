"""Reads one figure exactly, however it is written."""

import re
from collections.abc import Set
from typing import NamedTuple

from settlement.money import divide, format_fixed, format_trimmed
from settlement.reading.columns import NumberColumn
from settlement.reading.units import is_unit, unit_power
from settlement.reading.words import plain, quoted, with_leading_minus

_MAX_LENGTH = 100
_NOISE_DIGITS = 15
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = re.compile(
    r"(?P<sign>[+-]?) ?(?:(?P<before>[€$£]|[A-Za-z]{2,3}\.?(?= )|[A-Z]{3}) ?(?P<late_sign>-?))?"
    r"(?:(?P<grouped>[1-9]\d{0,2}(?P<group>[ ',.])\d{3}(?:(?P=group)\d{3})*)(?!\d)|(?P<whole>\d*))"
    r"(?:(?P<mark>[.,])(?P<fraction>\d*))?(?:[eE](?P<exponent>[+-]?\d{1,3}))?"
    r" ?(?P<after>[^\d .,+-][^\d+]*)?",
    re.ASCII,
)


class Figure(NamedTuple):
    """The value `digits` × 10**`exponent`, in the column's unit."""

    text: str
    digits: int
    exponent: int
    mark: str = ""
    """The decimal mark that this figure proves its author to use."""
    doubt: str = ""
    """The mark in a figure such as 1,234, read as a decimal mark for now."""


def parse_figure(text: str, column: NumberColumn, currency: str, power: int = 0) -> Figure:
    """Read the whole text or raise ValueError. `power` stands for the heading's unit."""
    number = len(text) <= _MAX_LENGTH and _NUMBER.fullmatch(with_leading_minus(plain(text)))
    if not number or not (number["grouped"] or number["whole"] or number["fraction"]):
        raise _not_a_number(text)
    sign, before, late_sign, grouped, group, whole, mark, fraction, exponent, after = number.groups(
        ""
    )
    if (group and group == mark) or (sign and late_sign):
        raise _not_a_number(text)
    if unit := before + after:
        if not is_unit(unit):
            raise _not_a_number(text)
        power = unit_power(unit, column, currency)
    doubt = ""
    if group in _OTHER_MARK and not mark and grouped.count(group) == 1:
        whole, mark, fraction = grouped.partition(group)
        doubt = "" if exponent else mark
    elif group:
        whole, mark = grouped.replace(group, ""), mark or _OTHER_MARK.get(group, "")
    elif not fraction:
        mark = ""
    digits = int(sign + late_sign + whole + fraction)
    power += int(exponent or 0) - len(fraction)
    return Figure(text, digits, power, "" if doubt else mark, doubt)


def decimal_mark(own: Set[str], others: Set[str], usual: str, doubts: Set[str]) -> str:
    """Say which mark is decimal: by the column, else by its table, else by the kind of file.

    `usual` holds the marks that such a file does not group with. The answer is empty where
    nothing settles it.
    """
    marks = own or others or doubts & set(usual)
    return next(iter(marks)) if len(marks) == 1 else ""


def scale(figure: Figure, column: NumberColumn, mark: str) -> tuple[int, bool]:
    """Return the column's integer and whether it was rounded. `mark` is the decimal mark."""
    if figure.doubt and figure.doubt != mark:
        thousands = figure._replace(exponent=figure.exponent + 3)
        figure = thousands if mark else _only_possible(figure, thousands, column)
    value, rounded = _rounded(figure, column)
    if not column.minimum <= value <= column.maximum:
        low, high = (_shown(bound, column) for bound in (column.minimum, column.maximum))
        raise ValueError(f"{quoted(figure.text)} is out of range. Give from {low} to {high}.")
    if rounded and not column.rounded:
        step = _shown(1, column)
        raise ValueError(f"{quoted(figure.text)} has too many decimals. Give a multiple of {step}.")
    return value, rounded


def rounding_note(column: NumberColumn) -> str:
    return f"Rounded to {column.decimals} decimals"


def _rounded(figure: Figure, column: NumberColumn) -> tuple[int, bool]:
    power = figure.exponent + column.decimals
    if power >= 0:
        return figure.digits * 10**power, False
    value = divide(figure.digits, 10**-power)
    error = abs(figure.digits - value * 10**-power)
    # 0.30000000000000004 is a float that was written out in full, and means 0.3.
    is_noise = error < 100 and abs(figure.digits) >= 10**_NOISE_DIGITS and power < -4
    return value, bool(error) and not is_noise


def _only_possible(decimal: Figure, thousands: Figure, column: NumberColumn) -> Figure:
    # Too many decimals do not rule a reading out: a mistyped bid must not grow a thousandfold.
    possible = [
        figure
        for figure in (decimal, thousands)
        if column.minimum <= _rounded(figure, column)[0] <= column.maximum
    ]
    if len(possible) < 2:
        return possible[0] if possible else decimal
    as_decimal = format_fixed(decimal.digits, 3).replace(".", decimal.doubt)
    raise ValueError(
        f"{quoted(decimal.text)} could have decimals or thousands, and nothing else settles "
        f"which. Write {as_decimal}0 or {decimal.digits}."
    )


def _shown(scaled: int, column: NumberColumn) -> str:
    number = format_trimmed(scaled, column.decimals)
    return f"{number} {column.unit.replace('/', 'per ')}".strip()


def _not_a_number(text: str) -> ValueError:
    return ValueError(f"{quoted(text)} is not a number. Write it like 1234.5 or 1 234,5.")
