"""Reads a table's time columns together, since each helps to settle the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cache

import numpy as np

from settlement.money import Ints
from settlement.periods import DAY_S
from settlement.reading.findings import Findings, Mask
from settlement.reading.number_columns import EMPTY, REFUSED
from settlement.reading.repeated_hour import Times, settle_repeats
from settlement.reading.stamps import ORDERS, Order, Stamp, parse_stamp, shown_twice


@dataclass(slots=True)
class Stamps:
    """A time column as its distinct texts, and each cell's index among them."""

    name: str
    clock: tzinfo
    texts: list[str]
    codes: Ints


def read_times(
    columns: Sequence[Stamps], rows: Ints, series: Callable[[], Ints], findings: Findings
) -> dict[str, Ints]:
    """Return each column's instants. A table's first two are taken as its start and end."""
    parse = cache(_parse)  # Most ends are also starts.
    parsed = [[parse(text) for text in column.texts] for column in columns]
    orders = _orders(columns, parsed)
    times = []
    for column, stamps in zip(columns, parsed, strict=True):
        pairs, problems = _instants(stamps, orders, column.clock)
        times.append(Times(pairs[:, 0][column.codes], pairs[:, 1][column.codes]))
        _refuse(column, times[-1].first == REFUSED, problems, rows, findings)
    if any((each.first != each.last).any() for each in times[:2]):
        usable = np.logical_and.reduce([each.first > REFUSED for each in times[:2]])
        settle_repeats(times[0], times[1] if len(times) > 1 else None, series(), usable)
    for column, (first, last) in zip(columns, times, strict=True):
        unsettled = first != last
        if unsettled.any():
            advice = ", or list both hours of each series in time order."
            problems = [shown_twice(text) + advice for text in column.texts]
            _refuse(column, unsettled, problems, rows, findings)
            first[unsettled] = REFUSED
    return {column.name: each.first for column, each in zip(columns, times, strict=True)}


def _refuse(
    column: Stamps, wrong: Mask, problems: list[str], rows: Ints, findings: Findings
) -> None:
    findings.refuse_where(wrong, rows, column.name, lambda index: problems[column.codes[index]])


_Parsed = Stamp | str | None


def _parse(text: str) -> _Parsed:
    try:
        return parse_stamp(text) if text else None
    except ValueError as error:
        return str(error)


def _instants(stamps: list[_Parsed], orders: set[Order], clock: tzinfo) -> tuple[Ints, list[str]]:
    """Return each distinct text's first and last instant, and what is wrong with it."""
    proven = next(iter(orders)) if len(orders) == 1 else None
    pairs, problems = [], []
    for stamp in stamps:
        pair, problem = (EMPTY, EMPTY), stamp if isinstance(stamp, str) else ""
        if isinstance(stamp, Stamp):
            try:
                pair = stamp.instants(proven if orders else stamp.usual, clock)
            except ValueError as error:
                problem = str(error)
        pairs.append((REFUSED, REFUSED) if problem else pair)
        problems.append(problem)
    return np.array(pairs, dtype=np.int64).reshape(-1, 2), problems


def _orders(columns: Sequence[Stamps], parsed: list[list[_Parsed]]) -> set[Order]:
    """Return the orders of day and month that the table shows its author to use."""
    stamps = [stamp for column in parsed for stamp in column if isinstance(stamp, Stamp)]
    orders = {order for stamp in stamps if (order := stamp.proven_order)}
    if orders or len(columns) < 2 or all(stamp.usual for stamp in stamps):
        return orders
    # A quarter that ends at midnight would last a month if day and month were swapped.
    for order in ORDERS:
        start, end = (
            _instants(parsed[n], {order}, columns[n].clock)[0][columns[n].codes, 0] for n in (0, 1)
        )
        lengths = (end - start)[(start > REFUSED) & (end > REFUSED)]
        if (np.abs(lengths) < DAY_S / 2).all():
            orders.add(order)
    return orders if len(orders) == 1 else set()
