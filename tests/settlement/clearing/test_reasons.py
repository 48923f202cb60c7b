"""Every reason is true, by figures worked out here from the folder and the result alone."""

import re
from functools import cache

import pytest

from settlement.clearing.engine import clear
from settlement.clearing.rows import Why
from settlement.codes import Reserve
from settlement.money import format_cents, format_trimmed
from tests.settlement.clearing.auctions import (
    bid,
    border,
    cleared,
    demand,
    random_auction,
    rulebook_of,
)
from tests.settlement.clearing.brute_force import Stage, border_of, cells_of


class Loss:
    def __init__(self, auction, outcome, arrival):
        self.auction, self.outcome, self.arrival = auction, outcome, arrival
        self.bid, self.award = auction.bids[arrival], outcome.awards[arrival]
        self.cells = cells_of(self.bid)
        self.prices = [outcome.prices_cents.get(cell) for cell in self.cells]
        self.stage = Stage(auction, outcome, self.bid.product.reserve)
        self.winners = [
            (n, other, outcome.awards[n].w)
            for n, other in enumerate(auction.bids)
            if n != arrival and outcome.awards[n].w
        ]

    def left_w(self, cell):
        imported_w = 0
        for (source, target, *rest), watts in self.stage.flows_w.items():
            imported_w += watts * (((target, *rest) == cell) - ((source, *rest) == cell))
        may_be_dearer = imported_w > 0 and self.outcome.prices_cents[cell] > self.bid.price_cents
        left_w = self.stage.demand_w.get(cell, 0) - (0 if may_be_dearer else imported_w)
        for n, other, watts in self.winners:
            is_ahead = (other.price_cents, n) < (self.bid.price_cents, self.arrival)
            left_w -= watts * (is_ahead and cell in cells_of(other))
        return left_w

    def check_above_price(self):
        [price] = self.prices
        assert price < self.bid.price_cents and not self.award.w
        assert f"clearing price of {format_cents(price)} " in self.award.reason

    def check_block(self):
        earned = sum(filter(None, self.prices))
        assert len(self.cells) > 1 and earned < self.bid.price_cents * len(self.cells)
        assert f"add up to {format_cents(earned)}" in self.award.reason
        assert (None in self.prices) == ("nothing bought" in self.award.reason)

    def check_indivisible(self):
        assert not self.award.w
        assert any(0 < self.left_w(cell) < self.bid.min_w for cell in self.cells)
        assert ("indivisible" in self.award.reason) == (self.bid.min_w == self.bid.w)

    def check_group(self):
        [winner] = [b for _, b, _ in self.winners if b.exclusive_group == self.bid.exclusive_group]
        order = list(Reserve).index
        assert order(winner.product.reserve) <= order(self.bid.product.reserve)

    def check_border(self):
        [(zone, product, hour)] = self.cells
        ends = re.search(r"border from (\w+) to (\w+)", self.award.reason).groups()
        [target] = set(ends) - {zone}
        assert border_of(zone, target, product, hour) == (*ends, hour)
        assert self.stage.is_full((*ends, hour))
        if "was short" in self.award.reason:
            assert (target, product, hour) in self.outcome.shortages_w
        else:
            assert self.outcome.prices_cents[target, product, hour] > self.bid.price_cents

    def check_earlier_bid(self):
        equal = (self.cells, self.bid.price_cents)
        arrivals = [n for n, b, _ in self.winners if (cells_of(b), b.price_cents) == equal]
        assert max(arrivals) < self.arrival

    def check_not_needed(self):
        if "already met" in self.award.reason:
            assert all(self.left_w(cell) <= self.award.w for cell in self.cells)
            assert not self.outcome.shortages_w.keys() & self.cells
        else:
            skip = 0 if f" in {self.cells[0][0]} " in self.award.reason else 1
            wanted = {cell[skip:] for cell, watts in self.stage.demand_w.items() if watts}
            assert not wanted & {cell[skip:] for cell in self.cells}

    def check_combination(self):
        if len(self.stage.bids) <= 6:
            assert self.stage.reached() == self.stage.best()
        assert all(proof.gap == 0 for proof in self.outcome.searches)


@cache
def losses():
    found = []
    for seed in range(150):
        euros = [n + 0.37 for n in range(-1, 9)] if seed % 2 else (0, 2, 3, 7)
        shape = {"bids": 40, "zones": 3, "needs": 9} if seed % 3 else {"bids": 5, "zones": 2}
        auction = random_auction(seed, hours=3, largest=5, euros=euros, fcr=seed % 5 == 0, **shape)
        outcome = clear(auction, rulebook_of(auction))
        for arrival, (offer, award) in enumerate(zip(auction.bids, outcome.awards, strict=True)):
            assert (award.w == offer.w) == (award.why is None) == (not award.reason)
            if award.why:
                found.append(Loss(auction, outcome, arrival))
    return found


@pytest.mark.parametrize("why", [why for why in Why if why is not Why.FALLBACK])
def test_every_reason_of_a_kind_is_true(why):
    cases = [loss for loss in losses() if loss.award.why is why]
    assert len(cases) >= 10
    for loss in cases:
        getattr(loss, f"check_{why}")()


@pytest.mark.rule("PUB-2")
def test_a_reason_holds_only_the_bids_own_figures_and_public_ones():
    for loss in losses():
        offer, reason = loss.bid, loss.award.reason
        volumes = {format_trimmed(w) for w in (offer.w, offer.min_w or 0, loss.award.w)}
        assert set(re.findall(r"([\d.]+) (?:MW|of its)", reason)) <= volumes
        cents = {offer.price_cents, offer.price_cents * len(loss.cells)}
        cents |= {*loss.outcome.prices_cents.values(), sum(filter(None, loss.prices))}
        assert set(re.findall(r"-?\d+\.\d\d", reason)) <= set(map(format_cents, cents))
        assert not re.search(r"B\d{3}|G\d|Fjell", reason)


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (
            [bid("it", 5, 12.5)],
            "Its price, 12.50 EUR/MW, is above the clearing price of 10.00 in NO1 from 00:00 to "
            "01:00.",
        ),
        (
            [bid("it", 20, 9, least=20)],
            "It is indivisible, and its 20 MW is more than was left to buy in NO1 from 00:00 to "
            "01:00 after the bids ahead of it in price order.",
        ),
        (
            [bid("it", 5, 4, zone="NO2"), border("NO2", "NO1", 20)],
            "It won 2 of its 5 MW. At 4.00 EUR/MW it is below the clearing price of 10.00 in NO1 "
            "from 00:00 to 01:00, but the border from NO2 to NO1 had no more room for reserves.",
        ),
        ([bid("it", 5, 1, hours=(23, 24))], "There was no demand for aFRR up from 23:00 to 24:00."),
    ],
)
def test_reasons_read_as_plain_words(rows, reason):
    assert cleared(bid("other", 9, 10), *rows, demand(5)).awards[1].reason == reason


def test_dearer_imports_are_not_said_to_have_met_the_demand_before_a_bid_that_was_too_large():
    rows = bid("it", 20, 4, least=20), bid("abroad", 9, 10, zone="NO2"), border("NO2", "NO1", 100)
    award = cleared(*rows, demand(5)).awards[0]
    assert (award.w, award.why) == (0, Why.INDIVISIBLE)
