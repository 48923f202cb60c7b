"""Bids as a grid's lines, on another day, and spread from a row."""

from collections import Counter
from dataclasses import replace
from datetime import date
from random import Random

import pytest

from settlement.bidding.lines import lines_of
from settlement.bidding.offers import Offer, in_euro_cents, on_other_day, spread
from settlement.codes import Product
from settlement.periods import HOUR_S, day_periods

SHORT, PLAIN, LONG = (
    day_periods(day, HOUR_S) for day in (date(2026, 3, 29), date(2026, 6, 28), date(2026, 10, 25))
)


def bid(hours, first, count=1, **more):
    given = {"product": Product.MFRR_UP, "zone": "SE1", "w": 5_000_000, "price_cents": 100}
    return Offer(start=hours[first], end=hours[first] + count * HOUR_S, **given | more)


def spans(offers, hours):
    return [(hours.index(offer.start), len(offer.hours)) for offer in offers]


@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize("hours", [SHORT, PLAIN, LONG], ids=len)
def test_lines_give_back_exactly_the_bids_that_they_were_made_of(hours):
    for seed in range(150):
        random, offers = Random(seed), []
        for _ in range(random.randrange(60)):
            first, w = random.randrange(len(hours)), random.choice([2, 5])
            count = min(len(hours) - first, random.choice([1, 1, 1, 2, 3, 6, 25]))
            traits = {"name": random.choice(["", "", "Night"]), "w": w}
            sizes = {"min_w": random.choice([None, None, 1, w]), "price_cents": random.randrange(2)}
            offers.append(bid(hours, first, count, **traits, **sizes))

        again = [offer for line in lines_of(offers, hours) for offer in line.offers(hours)]

        assert Counter(again) == Counter(offers), seed


def test_a_ladder_of_prices_takes_one_line_a_step_cheapest_first():
    offers = [bid(PLAIN, hour, price_cents=cents) for cents in (9, 0, -3) for hour in range(24)]
    lines = lines_of(offers, PLAIN)
    assert [{entry.price_cents for entry in line.entries} for line in lines] == [{-3}, {0}, {9}]


@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize(
    ("source", "given", "target", "expected"),
    [
        (PLAIN, [(0, 24)], LONG, [(0, 25)]),
        (PLAIN, [(0, 24)], SHORT, [(0, 23)]),
        (PLAIN, [(0, 4), (4, 4)], LONG, [(0, 5), (5, 4)]),
        (PLAIN, [(0, 4), (4, 4)], SHORT, [(0, 3), (3, 4)]),
        (PLAIN, [(2, 1), (23, 1)], LONG, [(2, 1), (3, 1), (24, 1)]),
        (PLAIN, [(2, 1), (23, 1)], SHORT, [(22, 1)]),
        (LONG, [(2, 1), (3, 1), (4, 1)], PLAIN, [(2, 1), (3, 1)]),
        (LONG, [(0, 3), (3, 3)], PLAIN, [(0, 3), (3, 2)]),
        (SHORT, [(1, 1), (2, 1)], PLAIN, [(1, 1), (2, 1), (3, 1)]),
        (SHORT, [(0, 23)], LONG, [(0, 25)]),
    ],
)
def test_a_copy_keeps_clock_times_and_whole_blocks(source, given, target, expected):
    moved = on_other_day([bid(source, *span) for span in given], source, target)
    assert spans(moved, target) == expected


@pytest.mark.rule("BID-4", "BID-5")
def test_a_row_of_several_hours_is_a_block_unless_told_or_in_an_exclusive_group():
    row, hourly = bid(PLAIN, 3, 2), [(3, 1), (4, 1)]
    assert spans(spread(row, is_block=None), PLAIN) == [(3, 2)]
    assert spans(spread(row, is_block=False), PLAIN) == hourly
    assert spans(spread(replace(row, exclusive_group="A"), is_block=None), PLAIN) == hourly
    assert spans(spread(bid(PLAIN, 0, 26), is_block=False), PLAIN) == [(0, 26)]


@pytest.mark.rule("BID-3")
def test_crowns_become_euro_cents_rounded_half_away_from_zero():
    assert [in_euro_cents(cents, 10_000_000) for cents in (104, 105, -105, 0)] == [10, 11, -11, 0]
