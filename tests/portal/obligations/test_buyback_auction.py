"""Buybacks that go into the second auction."""

import pytest

from portal.auctions import queries, steering
from portal.auctions.gather import Gathered
from portal.core.refusals import Conflict, Refused
from portal.obligations.buybacks import buying
from settlement.money import MEGA
from tests.auctions import SECOND, hour
from tests.market import totals
from tests.obligations import EVE, hourly, moment, portion, sweden
from tests.portal.obligations.costing import fresh, offer_to, replace, steer, told, undone

NOON, GATE = moment(-12), moment(-6)


def with_second_auction():
    """It wants 1 MW of FCR-D up in every hour. Beta bids 3 MW at 8 EUR, and Gamma 15 at 14."""
    market = sweden()
    auction = market.auction("fcr_second", {("fcr_d_up", "SE"): 1})
    market.bid("Beta", auction, *hourly("fcr_d_up", "SE3", 3, 8), now=NOON)
    market.bid("Gamma", auction, *hourly("fcr_d_up", "SE2", 15, 14), now=NOON)
    assert auction.closes_at == GATE
    return market, auction


def figures(found, name):
    """Those of FCR-D up in hours 1 to 4."""
    own = {row.start: getattr(row, name) for row in found if row.product == "fcr_d_up"}
    return [own[hour(number)] / MEGA for number in range(1, 5)]


def demand(auction):
    public = figures(queries.public_hours(fresh(auction)), "demand_w")
    assert figures(Gathered(auction).folder.demand, "w") == public
    return public


def withdraw(market, buyback, now):
    return buying.withdraw_buyback(actor=market.actor("Alpha"), buyback_id=buyback.pk, now=now)


@pytest.mark.rule("OBL-2", "CLR-3", "CAP-2")
def test_it_raises_the_demand_and_takes_effect_with_the_result_at_the_top_price():
    market, auction = with_second_auction()
    buyback = market.buy_back("Alpha", portion([10, 1.5], 2), GATE - SECOND)
    assert (buyback.way, buyback.state, buyback.awaits_replacement) == ("auction", "waiting", False)
    assert demand(auction) == [1, 11, 2.5, 1]
    assert market.owed("Alpha", hours=2) == [12, 12]
    with pytest.raises(Refused, match="already on offer"):
        market.offer("Alpha", "Beta", portion(2.1, 2, 1), GATE - SECOND)

    by_notice = market.buy_back("Alpha", portion(2, 4, 1), GATE)
    assert (by_notice.way, by_notice.state) == ("notice", "active")
    market.close(auction)
    assert demand(auction) == [1, 11, 2.5, 1]
    assert figures(queries.public_hours(auction), "bought_w") == [0, 11, 2.5, 1]
    assert (fresh(buyback).state, fresh(buyback).awaits_replacement) == ("active", False)
    assert market.owed("Alpha", hours=3) == [2, 10.5, 10]
    assert len(told(market, "buyback.effective", "Alpha")) == 1
    assert fresh(by_notice).awaits_replacement

    market.publish_prices()
    # Hour 2 clears at 14. In the others the second auction's 8 is below the first one's 10.
    assert totals(market.run()) == {
        "Alpha": 720_00 - 140_00 - 15_00 - 20_00,
        "Beta": 42_00 + 20_00 + 32_00,
        "Gamma": 112_00,
    }


@pytest.mark.rule("OBL-2")
def test_it_can_be_withdrawn_until_the_gate():
    market, auction = with_second_auction()
    buyback = market.buy_back("Alpha", portion(12), NOON)
    with pytest.raises(Refused, match="binds"):
        withdraw(market, buyback, GATE)
    assert withdraw(market, buyback, GATE - SECOND).state == "withdrawn"
    with pytest.raises(Conflict, match="already withdrawn"):
        withdraw(market, buyback, GATE - SECOND)
    assert demand(auction) == [1, 1, 1, 1]
    market.offer("Alpha", "Beta", portion(12), GATE - SECOND)
    market.close(auction)
    assert (fresh(buyback).state, market.owed("Alpha")) == ("withdrawn", [12] * 6)


@pytest.mark.rule("OBL-2", "CLR-3")
def test_a_held_auction_lets_it_take_effect_at_the_deadline_and_nothing_is_bought_twice():
    market, auction = with_second_auction()
    buyback = market.buy_back("Alpha", portion(10, 2, 2), NOON)
    steer(market, steering.begin_fallback, auction, NOON)
    market.close(auction)
    assert auction.state == "held"
    assert buying.next_instant(EVE) == moment(1)
    buying.conclude_overdue(moment(1) - SECOND)
    assert market.owed("Alpha", hours=2) == [12, 12]
    for _again in range(2):
        buying.conclude_overdue(moment(1))
    assert market.owed("Alpha", hours=2) == [2, 2]
    assert len(told(market, "buyback.effective", "Alpha")) == 1
    assert fresh(buyback).awaits_replacement

    now = moment(1, 10)
    replace(market, buyback, "Beta", portion(4, 2, 1), 30, now)
    [offer] = offer_to(market, buyback, "Beta", now=now)
    assert demand(auction) == [1, 7, 11, 1]
    for step in (steering.end_fallback, steering.clear_again, steering.publish_result):
        steer(market, step, auction, now)
    assert (fresh(buyback).awaits_replacement, fresh(offer).state) == (False, "lapsed")
    market.publish_prices()
    assert totals(market.run())["Alpha"] == 720_00 - 4 * 30_00 - 16 * 14_00


@pytest.mark.rule("OBL-2", "CLR-3")
def test_a_new_result_replaces_it_once_more_unless_staff_have_changed_it():
    market, auction = with_second_auction()
    buyback = market.buy_back("Alpha", portion(10, 2, 2), NOON)

    def mend(operation, now=EVE, **more):
        call = market.call(at=NOON)
        operation(actor=market.staff, buyback_id=buyback.pk, call=call, now=now, **more)

    mend(buying.correct_buyback, NOON, portion=portion([12, 10], 2))
    assert not fresh(buyback).awaits_replacement
    market.close(auction)
    with pytest.raises(Refused, match="new buyback"):
        mend(buying.correct_buyback, portion=portion([12, 10.1], 2))
    steer(market, steering.withdraw_result, auction, EVE)
    assert (fresh(buyback).state, demand(auction)) == ("active", [1, 13, 11, 1])
    with undone():
        mend(buying.reverse_buyback)
        assert demand(auction) == [1, 1, 1, 1]

    steer(market, steering.clear_again, auction, EVE)
    mend(buying.correct_buyback, portion=portion([12, 1], 2))
    with pytest.raises(Conflict, match="have changed"):
        steer(market, steering.publish_result, auction, EVE)
    steer(market, steering.clear_again, auction, EVE)
    steer(market, steering.publish_result, auction, EVE)
    assert demand(auction) == [1, 13, 2, 1]
    assert len(told(market, "buyback.effective", "Alpha")) == 1
    market.publish_prices()
    assert totals(market.run())["Alpha"] == 720_00 - 12 * 14_00 - 10_00


@pytest.mark.rule("BID-6", "OBL-1")
def test_mw_can_be_bid_again_once_they_are_no_longer_owed():
    market, auction = with_second_auction()

    def bids_at_most(megawatts, now):
        def bid(figure):
            offers = hourly("fcr_d_up", "SE3", figure, 9, hours=1)
            with undone():
                return market.bid("Alpha", auction, *offers, now=now)

        with pytest.raises(Refused):
            bid(megawatts + 0.1)
        assert bid(megawatts).version == 1

    market.buy_back("Alpha", portion(2), NOON)
    transfer = market.offer("Alpha", "Beta", portion(5), NOON)
    bids_at_most(8, NOON)
    market.accept("Beta", transfer, NOON)
    bids_at_most(13, NOON)
    market.buy_back("Alpha", portion(3), GATE)
    steer(market, steering.extend_gate, auction, GATE, closes_at=EVE)
    bids_at_most(16, GATE)
