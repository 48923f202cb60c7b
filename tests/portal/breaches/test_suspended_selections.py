"""A suspension also holds where staff, and not the solver, choose the winners."""

import pytest

from portal.auctions import steering
from portal.breaches import deciding, notices
from portal.breaches.sanctions import suspend
from portal.core.refusals import Refused
from tests.auctions import DELIVERY
from tests.market import NOW
from tests.portal.auctions.invited import MONTH, UP, InvitingMarket
from tests.portal.auctions.lifecycle import two_bidders
from tests.portal.auctions.test_fallback import enter, fall_back, ids

pytestmark = pytest.mark.rule("SAN-1")


def suspend_for_a_day(market, name, reserve, day):
    staff = {"actor": market.staff, "now": NOW}
    about = {"party_id": market.party(name).pk, "role": "bsp", "ground": "reporting"}
    breach = {"breach_id": notices.open_breach(text="No plans", **about, **staff).pk}
    notices.answer_breach(actor=market.actor(name), text="Sorry", now=NOW, **breach)
    deciding.decide_breach(finding="material", reason="Why", **breach, **staff)
    suspend(market=reserve, first_day=day, last_day=day, **breach, **staff)


def test_a_fallback_result_awards_nothing_to_a_suspended_bsp():
    market = fall_back(two_bidders())
    alpha, beta = ids(market, "Alpha", "Beta")
    suspend_for_a_day(market, "Alpha", "mfrr", DELIVERY)
    with pytest.raises(Refused, match=f"has no bid {alpha}"):
        enter(market, {alpha: 5, beta: 10})
    enter(market, {beta: 10})
    market.steer(steering.publish_result)
    assert market.won() == {"Beta": 10}


def test_a_selection_of_mfrr_d_waits_until_a_suspended_bsps_bid_is_out():
    market = InvitingMarket()
    for name in ("Alfa", "Beta"):
        market.bidder(name, [UP], 50)
    segment = market.invite(10)
    cheap, dear = market.offer("Alfa", segment, 10, 4), market.offer("Beta", segment, 10, 6)
    suspend_for_a_day(market, "Alfa", "mfrr_d", MONTH.replace(day=15))
    with pytest.raises(Refused, match="Suspended"):
        market.decide()
    market.steer(cheap, available_mw=0)
    assert [won for won, _cents in market.decide(cheap, dear)] == [0, 10]
