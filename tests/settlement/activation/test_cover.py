from datetime import date

import pytest

from settlement.activation.cover import Source, Tally, ending_w, share_out, tally
from settlement.activation.offers import BidKind, Bundle, Condition, Conditional, EnergyOffer, Link
from settlement.codes import Product
from settlement.money import MEGA
from settlement.periods import HOUR_S, QUARTER_S, day_end, day_start

pytestmark = pytest.mark.rule("OBL-7")


def bid(megawatts, product=Product.MFRR_UP, **more):
    given = {"reference": f"of {megawatts}", "start": 0, "end": QUARTER_S, "price_cents": 100}
    return EnergyOffer(product=product, w=megawatts * MEGA, **given | more)


@pytest.mark.parametrize(
    ("bundle", "covered"), [(Bundle.EXCLUSIVE, 9), (Bundle.MULTIPART, 12), (Bundle.INCLUSIVE, 12)]
)
def test_only_an_exclusive_group_counts_as_its_largest_bid(bundle, covered):
    grouped = [bid(megawatts, bundle=bundle, bundle_id="G") for megawatts in (3, 7)]
    assert tally([*grouped, bid(2)]).covered_w == covered * MEGA


def test_bids_that_one_link_switches_between_count_once():
    links = (Link("earlier", Condition.ACTIVATED),)
    pair = [
        bid(8, links=links, conditional=Conditional.UNAVAILABLE_IF),
        bid(5, links=links, conditional=Conditional.AVAILABLE_IF),
    ]
    assert tally(pair) == Tally(bid_w=13 * MEGA, alternative_w=5 * MEGA)


def test_a_slow_bid_covers_mfrr_d_but_not_mfrr_and_a_period_shift_neither():
    slow, shift = {"kind": BidKind.NON_STANDARD}, {"kind": BidKind.PERIOD_SHIFT}
    assert tally([bid(10, **slow), bid(4, **shift)]) == Tally(14 * MEGA, other_kind_w=14 * MEGA)
    assert tally([bid(10, Product.MFRR_D_UP, **slow)]).covered_w == 10 * MEGA


@pytest.mark.parametrize(("most", "covered"), [(None, 12), (0, 5), (3, 8), (7, 12), (8, 12)])
def test_scheduled_bids_count_only_as_far_as_they_may(most, covered):
    offers = [bid(5), bid(7, kind=BidKind.SCHEDULED)]
    counted = tally(offers, barred_w=2 * MEGA, most_scheduled_w=most and most * MEGA)
    assert (counted.bid_w, counted.covered_w) == (14 * MEGA, covered * MEGA)


@pytest.mark.parametrize("day", [date(2026, 3, 29), date(2026, 6, 24), date(2026, 10, 25)])
def test_an_obligation_ends_where_it_falls_and_with_its_day(day):
    first, last = day_start(day), day_end(day) - HOUR_S
    hourly_w = {first: 12, first + HOUR_S: 5, first + 2 * HOUR_S: 9, last: 4, last + HOUR_S: 4}
    ending = [ending_w(hourly_w, first + n * QUARTER_S) for n in range(12)]
    assert ending == [0, 0, 0, 7, 0, 0, 0, 0, 0, 0, 0, 9]
    assert ending_w(hourly_w, day_end(day) - QUARTER_S) == 4


@pytest.mark.parametrize(
    ("missing", "sources", "shares"),
    [
        (12, [("A", 20, 0, 1), ("B", 30, 0, 1)], [("B", 12)]),
        (12, [("A", 20, 8, 1), ("B", 30, 4, 1)], [("A", 8), ("B", 4)]),
        (12, [("A", 5, 12, 1), ("B", 4, 0, 1)], [("A", 5), ("B", 4)]),
        (1.1, [("A", 20, 0, 5), ("B", 4, 9, 5)], [("A", 5)]),
        (51, [("A", 99, 0, 5)], [("A", 26), ("A", 25)]),
        (3, [("A", 0.9, 3, 1)], []),
    ],
)
def test_what_is_missing_is_shared_out_in_bids_that_can_be_sent(missing, sources, shares):
    given = [Source(name, *(round(mw * MEGA) for mw in figures)) for name, *figures in sources]
    found = share_out(round(missing * MEGA), given, 50 * MEGA)
    assert [(name, watts / MEGA) for name, watts in found] == shares
