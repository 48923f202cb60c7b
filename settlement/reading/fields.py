"""Reads form fields and pasted cells as files are read. Each ValueError is fit to show."""

from collections.abc import Callable, Sequence
from datetime import date, time

from settlement.periods import MARKET_TIME, to_local
from settlement.reading.columns import CodeColumn, NumberColumn
from settlement.reading.labels import parse_code, parse_name
from settlement.reading.numbers import Figure, decimal_mark, parse_figure, rounding_note, scale
from settlement.reading.stamps import parse_stamp, shown_twice
from settlement.reading.words import counted, quoted, trim

Warn = Callable[[str], None]


def read_number(
    text: str,
    column: NumberColumn,
    warn: Warn | None = None,
    *,
    currency: str = "EUR",
    usual_mark: str = "",
) -> int:
    """Return the figure as the column's scaled integer."""
    [value] = read_numbers([text], column, warn, currency=currency, usual_mark=usual_mark)
    if value is None:
        raise ValueError("Enter a number.")
    if isinstance(value, ValueError):
        raise value
    return value


def read_numbers(
    texts: Sequence[str],
    column: NumberColumn,
    warn: Warn | None = None,
    *,
    currency: str = "EUR",
    usual_mark: str = "",
) -> list[int | ValueError | None]:
    """Read a block of cells, in which each helps to settle a figure such as 1,234.

    `usual_mark` is the decimal mark to assume where no cell settles it, as for figures that
    Kvart wrote itself. Without it such a figure is an error.
    """
    parsed = [_parse(text, column, currency) for text in texts]
    figures = [figure for figure in parsed if isinstance(figure, Figure)]
    marks, doubts = {f.mark for f in figures if f.mark}, {f.doubt for f in figures if f.doubt}
    mark = decimal_mark(marks, set(), usual_mark, doubts)
    values: list[int | ValueError | None] = []
    rounded_count = 0
    for figure in parsed:
        try:
            value, rounded = (
                scale(figure, column, mark) if isinstance(figure, Figure) else (figure, 0)
            )
        except ValueError as error:
            value, rounded = error, 0
        values.append(value)
        rounded_count += rounded
    if warn and rounded_count:
        warn(f"{rounding_note(column)} ({counted(rounded_count, 'figure')}).")
    return values


def read_time(text: str) -> int:
    """Return the instant. A time without an offset is market time."""
    stamp = parse_stamp(_filled(text, "a date and time"))
    first, last = stamp.instants(stamp.usual, MARKET_TIME)
    if first != last:
        raise ValueError(f"{shown_twice(text)}.")
    return first


def read_day(text: str) -> date:
    try:
        stamp = parse_stamp(text)
    except ValueError:
        raise ValueError(
            f"{quoted(_filled(text, 'a date'))} is not a date from 1990 to 2100. "
            "Write it like 2026-06-24."
        ) from None
    moment = to_local(stamp.instants(stamp.usual, MARKET_TIME)[0])
    if moment.time() != time():
        raise ValueError(f"{quoted(text)} has a time of day. Give the date alone.")
    return moment.date()


def read_code(text: str, column: CodeColumn) -> str:
    return parse_code(text, column)


def read_name(text: str) -> str:
    return parse_name(_filled(text, "a name"))


def _filled(text: str, what: str) -> str:
    if not trim(text):
        raise ValueError(f"Enter {what}.")
    return text


def _parse(text: str, column: NumberColumn, currency: str) -> Figure | ValueError | None:
    try:
        return parse_figure(text, column, currency) if trim(text) else None
    except ValueError as error:
        return error
