from dataclasses import replace
from datetime import date
from fractions import Fraction

import pytest

from settlement.activation import timing
from settlement.activation.offers import BidKind, EnergyOffer
from settlement.activation.timing import Way
from settlement.codes import Product
from settlement.periods import QUARTER_S, day_periods
from settlement.rulebooks import get_rulebook

NORWAY, SWEDEN, DENMARK = (get_rulebook(key) for key in ("no-2026", "se-2024", "dk-2020"))
FIGURES = {known.name: Fraction(known.default) for known in NORWAY.all_parameters}
START = day_periods(date(2026, 6, 25))[48]
BID = EnergyOffer(product=Product.MFRR_UP, start=START, end=START + 900, w=10**7, price_cents=1)


def minutes(span):
    return tuple((instant - START) / 60 for instant in span)


@pytest.mark.rule("ACT-5")
@pytest.mark.parametrize(
    ("at_s", "span"), [(-450, (0, 30)), (-449, (1, 30)), (90, (9, 30)), (449, (15, 30))]
)
def test_a_direct_order_starts_on_a_whole_minute_and_lasts_through_the_next_quarter(at_s, span):
    assert minutes(timing.ordered_span(BID, Way.DIRECT, START + at_s, FIGURES)) == span


@pytest.mark.rule("ACT-5")
@pytest.mark.parametrize("day", [date(2026, 3, 29), date(2026, 10, 25)])
def test_at_every_instant_of_a_day_just_one_quarter_can_be_ordered_directly(day):
    bids = [replace(BID, start=start, end=start + QUARTER_S) for start in day_periods(day)]
    windows = [timing.ordering_window(bid, Way.DIRECT, FIGURES) for bid in bids]
    assert [window.end for window in windows[:-1]] == [window.start for window in windows[1:]]
    for bid, (opens, closes) in zip(bids, windows, strict=True):
        ends = {timing.ordered_span(bid, Way.DIRECT, at, FIGURES).end for at in (opens, closes - 1)}
        assert ends == {bid.end + QUARTER_S}


@pytest.mark.rule("ACT-5")
def test_a_period_shift_is_the_first_or_last_five_minutes():
    ways = Way.SHIFT_START, Way.SHIFT_END
    spans = [minutes(timing.ordered_span(BID, way, START - 600, FIGURES)) for way in ways]
    assert spans == [(0, 5), (10, 15)]
    assert [timing.ordering_window(BID, way, FIGURES).end - START for way in ways] == [-449, 151]


@pytest.mark.rule("ACT-10")
@pytest.mark.parametrize(("activation_s", "start"), [(None, 4), (60, 0), (900, 14)])
def test_mfrr_d_starts_after_its_own_activation_time(activation_s, start):
    bid = replace(BID, product=Product.MFRR_D_UP, activation_s=activation_s)
    assert minutes(timing.ordered_span(bid, Way.DIRECT, START - 60, FIGURES)) == (start, 30)


def test_a_slow_bid_is_ordered_in_time_for_it_but_never_before_it_binds():
    def window(activation_s):
        slow = replace(BID, kind=BidKind.NON_STANDARD, activation_s=activation_s)
        return minutes(timing.ordering_window(slow, Way.DIRECT, FIGURES))

    assert [window(1_800), window(3_000)] == [(-30, -15), (-45, -35)]


def test_an_hourly_bid_lasts_to_the_end_of_the_next_quarter_too():
    hourly = replace(BID, end=START + 3_600)
    assert minutes(timing.ordered_span(hourly, Way.DIRECT, START + 750, FIGURES)) == (20, 45)


@pytest.mark.rule("ACT-2")
def test_the_bid_and_the_terms_both_limit_the_ways():
    able = replace(BID, activation_s=749, shifts_end=True)

    def ways(bid, rulebook=NORWAY):
        return " ".join(timing.ways_of(bid, rulebook.activation))

    assert ways(able) == "direct faster shift_end scheduled"
    assert (
        ways(replace(able, activation_s=750)) == ways(able, SWEDEN) == "direct shift_end scheduled"
    )
    assert ways(able, DENMARK) == "direct scheduled"
    assert ways(replace(able, kind=BidKind.SCHEDULED)) == "shift_end scheduled"
    assert ways(replace(able, kind=BidKind.PERIOD_SHIFT)) == "shift_end"
