"""One availability per quarter, from reports and measurements."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.basis.rows import Availability
from settlement.codes import Cause, Product
from settlement.obligations.availability import combined
from settlement.periods import QUARTER_S


def stated(first, count, w, cause=None, bsp="A"):
    span = {"start": first * QUARTER_S, "end": (first + count) * QUARTER_S}
    return Availability(bsp=bsp, zone="NO1", product=Product.MFRR_D_UP, w=w, cause=cause, **span)


def quarters(rows):
    return sorted(
        (row.bsp, start // QUARTER_S, row.w, row.cause)
        for row in rows
        for start in range(row.start, row.end, QUARTER_S)
    )


@pytest.mark.rule("CAP-3")
def test_the_lowest_counts_with_the_reported_cause():
    reported = [stated(0, 2, 5), stated(1, 2, 5, Cause.NOTIFIED), stated(1, 1, 5, Cause.GRID)]
    measured = [stated(0, 1, 9), stated(2, 2, 3, Cause.GRID), stated(0, 1, 1, bsp="B")]
    assert quarters(combined(reported, measured)) == [
        ("A", 0, 5, None),
        ("A", 1, 5, Cause.NOTIFIED),
        ("A", 2, 3, Cause.NOTIFIED),
        ("A", 3, 3, Cause.GRID),
        ("B", 0, 1, None),
    ]


ROWS = st.builds(stated, st.integers(0, 6), st.integers(1, 4), st.integers(0, 5))


@pytest.mark.rule("CAP-3")
@given(st.lists(ROWS), ROWS)
def test_each_stated_quarter_comes_once_at_its_lowest(reported, measured):
    every = quarters([*reported, measured])
    lowest = [min(row for row in every if row[1] == n) for n in sorted({row[1] for row in every})]
    assert quarters(combined(reported, [measured])) == lowest
