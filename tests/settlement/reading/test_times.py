from datetime import date
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.faults import BadInput
from settlement.periods import day_end, day_periods, to_local
from tests.settlement.reading.samples import MIDNIGHT, at, fault, faults_of, read

AUTUMN, SPRING = date(2026, 10, 25), date(2026, 3, 29)


def prices(*spans, headings="start;end", zones=("SE3",)):
    rows = [f"{zone};{start};{end};1" for start, end in spans for zone in zones]
    return "\n".join([f"zone;{headings};price", *rows])


def spans_of(content):
    return [(row.start, row.end) for row in read(content, "day_ahead.csv").basis.day_ahead]


def periods(day, step_s):
    return list(pairwise([*day_periods(day, step_s), day_end(day)]))


def on_the_clock(spans):
    return [[to_local(edge).strftime("%d.%m.%Y %H:%M") for edge in span] for span in spans]


@pytest.mark.parametrize(
    "text",
    [
        "2026-06-23T22:00Z",
        "2026-06-23 22:00:00.000 UTC",
        "2026-06-24T03:30:00+0530",
        "2026-06-23T18:00−04:00",
        "20260623T2200Z",
        "2026-06-24 00:00 CEST",
        "2026-06-24",
        "2026-06-23 24:00",
        "24.06.2026 00:00",
        "24.6.2026 kl. 0.00",
        "24.06.2026/00:00",
        "24-06-2026 00:00",
        "24/06/2026 00:00",
        "6/24/26 12:00 AM",
        "24 Jun 2026 00:00",
        "June 24, 2026",
        "46197",
        "46196,99999999",
    ],
)
def test_a_time_is_read_in_any_usual_form(text):
    assert spans_of(prices((text, "2026-06-25")))[0][0] == MIDNIGHT


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2026-02-30 00:00", "not a date"),
        ("2026-06-24 24:15", "not a date"),
        ("2026-06-24 13:00 PM", "not a date"),
        ("2026-06-24 00:00 EET", "not a date"),
        ("00:00", "not a date"),
        ("26-06-24 00:00", "not a date"),
        ("2026-06-24 00:00 CET", "wrong season"),
        ("2026-06-24 00:00:00.5", "whole seconds"),
        ("1989-12-31", "1990 to 2100"),
        ("2026-06-24 00:05", "not on a quarter"),
        ("2026-06-25", "must come after"),
        ("2025-01-01", "limit of 400 days"),
    ],
)
def test_a_wrong_time_is_refused(text, cause):
    assert cause in fault(prices((text, "2026-06-25")), "day_ahead.csv")


@pytest.mark.rule("TIME-2")
@pytest.mark.parametrize(
    ("headings", "offset"),
    [
        ("start (UTC);end (UTC)", "+00:00"),
        ("start_utc;end", "+00:00"),
        ("Start SNT;End SNT", "+01:00"),
        ("start [UTC+1];end [UTC+01:00]", "+01:00"),
        ("start (CET);end (local time)", "+02:00"),
    ],
)
def test_a_heading_names_the_clock(headings, offset):
    content = prices(("2026-06-24 00:00", "2026-06-24 01:00"), headings=headings)
    assert spans_of(content) == [(at(f"2026-06-24T00:00{offset}"), at(f"2026-06-24T01:00{offset}"))]


@pytest.mark.rule("TIME-2")
def test_an_unknown_clock_is_refused():
    content = prices(("2026-06-24", "2026-06-25"), headings="start (EET);end")
    assert "not a known time zone" in fault(content, "day_ahead.csv")


@pytest.mark.parametrize(
    ("other", "day"),
    [
        (("13/04/2026 00:00", "13/04/2026 01:00"), "2026-04-03"),
        (("04/13/2026 00:00", "04/13/2026 01:00"), "2026-03-04"),
        (("03/04/2026 23:00", "04/04/2026 00:00"), "2026-04-03"),
        (("03/04/2026 23:00", "03/05/2026 00:00"), "2026-03-04"),
    ],
)
def test_day_and_month_are_settled_by_the_rest_of_the_file(other, day):
    [(start, _), _] = spans_of(prices(("03/04/2026 00:00", "03/04/2026 01:00"), other))
    assert str(to_local(start).date()) == day


@pytest.mark.parametrize("end", ["03/04/2026 01:00", "04/04/2026 00:00"])
def test_day_and_month_that_nothing_settles_are_refused(end):
    first, *_ = faults_of({"day_ahead.csv": prices(("03/04/2026 00:00", end))})
    assert "could be 2026-04-03 or 2026-03-04" in first.message


@pytest.mark.rule("TIME-1")
@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize("step_s", [900, 3600])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(("day", "hours"), [(AUTUMN, 25), (SPRING, 23)])
def test_a_clock_change_is_told_by_row_order_in_each_series(day, hours, direction, step_s):
    spans = periods(day, step_s)[::direction]
    found = spans_of(prices(*on_the_clock(spans), zones=("SE1", "SE2")))
    assert found[::2] == found[1::2] == spans
    assert len(spans) == hours * 3600 // step_s


@pytest.mark.rule("TIME-1")
@pytest.mark.parametrize("step_s", [900, 3600])
def test_both_repeated_hours_may_end_at_three(step_s):
    spans = periods(AUTUMN, step_s)
    clocks = on_the_clock(spans)
    clocks[3 * 3600 // step_s - 1][1] = "25.10.2026 03:00"
    assert spans_of(prices(*clocks)) == spans


@pytest.mark.rule("TIME-1")
def test_a_series_may_come_twice_and_may_stop_at_the_repeated_hour():
    spans = periods(AUTUMN, 900) * 2
    assert spans_of(prices(*on_the_clock(spans))) == spans
    assert spans_of(prices(*on_the_clock(spans[:8]))) == spans[:8]


@pytest.mark.rule("TIME-1")
@pytest.mark.parametrize(
    "spans",
    [
        [("02:00", "02:15")],
        [("00:00", "01:00"), ("01:00", "02:00"), ("02:00", "03:00"), ("03:00", "04:00")],
        [("02:00", "02:15"), ("02:00", "02:15"), ("02:15", "02:30"), ("02:15", "02:30")],
    ],
)
def test_a_repeated_hour_that_order_does_not_settle_is_refused(spans):
    content = prices(*([f"2026-10-25 {clock}" for clock in span] for span in spans))
    assert all("came twice" in each.message for each in faults_of({"day_ahead.csv": content}))


@pytest.mark.rule("TIME-1")
def test_a_march_time_that_never_was_is_refused():
    assert "never was" in fault(prices(("2026-03-29 02:30", "2026-03-29 04:00")), "day_ahead.csv")


@pytest.mark.rule("TIME-1")
@given(st.sets(st.integers(4, 19), max_size=6), st.sampled_from([1, -1]))
def test_gaps_in_the_repeated_hour_never_move_a_row(left_out, direction):
    spans = [span for n, span in enumerate(periods(AUTUMN, 900)) if n not in left_out][::direction]
    try:
        assert spans_of(prices(*on_the_clock(spans))) == spans
    except BadInput as refused:
        assert "came twice" in str(refused)


def table_of(rows):
    spans = on_the_clock(span for _zone, span in rows)
    lines = [f"{zone};{start};{end};1" for (zone, _), (start, end) in zip(rows, spans, strict=True)]
    return "\n".join(["zone;start;end;price", *lines])


def by_hour_with_lone_rows(lone_hours):
    """SE1 and SE2 have every quarter; SE3 has some whole hours, listed between the two."""
    rows = []
    for number, (start, end) in enumerate(periods(AUTUMN, 3600)):
        quarters = list(pairwise(range(start, end + 1, 900)))
        rows += [("SE1", span) for span in quarters]
        rows += [("SE3", (start, end))] * (number in lone_hours)
        rows += [("SE2", span) for span in quarters]
    return rows


@pytest.mark.rule("TIME-1")
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("hour", [1, 2, 3])
def test_a_lone_row_takes_the_hour_of_its_neighbours_in_a_table_that_runs_by_the_hour(
    hour, direction
):
    rows = by_hour_with_lone_rows({hour, 12})[::direction]
    assert spans_of(table_of(rows)) == [span for _zone, span in rows]


@pytest.mark.rule("TIME-1")
def test_a_lone_row_is_refused_in_a_table_that_runs_by_series():
    rows = sorted(by_hour_with_lone_rows({3, 12}))
    assert "came twice" in faults_of({"day_ahead.csv": table_of(rows)})[0].message
