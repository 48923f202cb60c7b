from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.bidding.segments import Candidate, Choice, Days, segment_spans, select
from settlement.money import MEGA

AUTUMN, SPRING, MONDAY = date(2026, 10, 25), date(2026, 3, 29), date(2026, 10, 26)


def bid(mw, cents, least=0, choice="by_price"):
    return Candidate(mw * MEGA, least * MEGA or None, cents, Choice(choice))


def chosen(volume_mw, *bids):
    results, price = select(bids, volume_mw * MEGA)
    return [(r.w // MEGA, r.paid_cents) for r in results], price, [r.reason for r in results]


@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize(
    ("day", "days", "hours", "lengths"),
    [
        (AUTUMN, "all", (0, 24), [25]),
        (SPRING, "all", (0, 24), [23]),
        (AUTUMN, "weekends", (2, 3), [2]),
        (SPRING, "weekends", (2, 3), []),
        (SPRING, "weekends", (22, 6), [5, 2]),
        (AUTUMN, "weekdays", (0, 24), []),
        (MONDAY, "weekends", (0, 24), []),
        (MONDAY, "weekdays", (6, 22), [16]),
    ],
)
def test_a_segment_follows_the_clock(day, days, hours, lengths):
    assert [(b - a) // 3600 for a, b in segment_spans(day, Days(days), *hours)] == lengths


@pytest.mark.rule("CLR-6")
def test_the_cheapest_win_and_the_earlier_of_two_equal_ones():
    won, price, reasons = chosen(25, bid(10, 900), bid(20, 500), bid(20, 500), bid(10, 0))
    assert (won, price) == ([(0, None), (15, 500), (0, None), (10, 500)], 500)
    assert reasons == [
        "It asked 9.00, above the segment's price of 5.00.",
        "Only 15 MW more were needed when its turn came.",
        "The volume was met by cheaper or earlier bids, or by bids that the TSO chose.",
        "",
    ]


def test_a_bid_wins_its_minimum_or_nothing():
    assert chosen(20, bid(30, 100, least=20), bid(20, 200))[0] == [(20, 100), (0, None)]
    won, _price, reasons = chosen(20, bid(30, 100, least=21), bid(20, 200))
    assert won == [(0, None), (20, 200)]
    assert reasons[0] == "Its minimum of 21 MW was more than was still needed."


@pytest.mark.rule("CLR-6")
def test_a_choice_for_location_sets_no_price_and_one_for_properties_does():
    assert chosen(20, bid(20, 100), bid(10, 900, choice="location"))[:2] == (
        [(10, 100), (10, 900)],
        100,
    )
    assert chosen(20, bid(20, 100), bid(10, 900, choice="traits"))[:2] == ([(10, 900)] * 2, 900)
    assert chosen(5, bid(10, 900, choice="location"))[:2] == ([(10, 900)], None)


@pytest.mark.pitfall("zero is a price")
def test_a_price_of_zero_is_a_price_and_no_winner_is_none():
    assert chosen(10, bid(10, 0))[:2] == ([(10, 0)], 0)
    assert chosen(10, bid(10, 0, choice="passed_over"))[:2] == ([(0, None)], None)


_BIDS = st.tuples(st.integers(1, 30), st.integers(-2, 5), st.integers(0, 30)).map(
    lambda drawn: bid(drawn[0], drawn[1], min(drawn[0], drawn[2]))
)


@given(st.lists(_BIDS, max_size=8), st.integers(1, 80))
def test_by_price_nobody_is_underpaid_or_left_without_a_reason(bids, volume_mw):
    results, price = select(bids, volume_mw * MEGA)
    assert sum(result.w for result in results) <= volume_mw * MEGA
    for own, result in zip(bids, results, strict=True):
        assert result.w == 0 or ((own.min_w or 0) <= result.w <= own.w and own.price_cents <= price)
        assert bool(result.reason) == (result.w < own.w)
