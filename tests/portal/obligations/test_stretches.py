"""The room of many days is read once for each run of like days, and misses no change."""

import pytest

from portal.collateral.operations import set_requirement
from portal.core.refusals import Refused
from portal.obligations.stretches import stretches
from portal.parties.agreements import give_notice
from portal.resources.assigning import revoke_proposal
from portal.resources.limits import set_cap
from portal.resources.models import Prequalification, Proposal
from portal.resources.offerable import Offerable
from portal.resources.prequalifying import revoke_prequalification
from tests.auctions import AuctionMarket
from tests.entry import days, mw
from tests.market import NOW
from tests.portal.obligations.test_purchases import buy, contract, danish

TURN, WEEK = days(5), [days(number) for number in range(2, 9)]
WHY = {"reason": "A test", "now": NOW}


def revoke(market):
    pk = Prequalification.objects.get().pk
    revoke_prequalification(actor=market.staff, prequalification_id=pk, first_day=TURN, **WHY)


def unplace(market):
    revoke_proposal(
        actor=market.staff, proposal_id=Proposal.objects.get().pk, first_day=TURN, **WHY
    )


def lose_brp(market):
    pk = market.party("Balance").agreements.get().pk
    give_notice(actor=market.staff, agreement_id=pk, last_day=days(4), **WHY)


def cap(market):
    about = {"kind": "static", "scope": "fcr_d_up", "cap_w": mw(5), "first_day": TURN}
    set_cap(actor=market.staff, **about, **WHY)


def lack_collateral(market):
    about = {"party_id": market.party("Alfa").pk, "role": "bsp", "amount_cents": 10**9}
    set_requirement(actor=market.staff, first_day=TURN, **about, **WHY)


@pytest.mark.rule("BID-6")
@pytest.mark.parametrize("change", [revoke, unplace, lose_brp, cap, lack_collateral])
def test_a_change_in_the_middle_is_found_on_its_day(change):
    market = AuctionMarket()
    party = market.bidder("Alfa", ["fcr_d_up"], 20, response="static")
    change(market)
    for stretch in stretches(party, WEEK):
        own = stretch.offerable.backings
        assert [Offerable(party, day).backings for day in stretch.days] == [own] * len(stretch.days)
    with pytest.raises(Refused, match="30 Jun 2026"):
        buy(market, 20, product="fcr_d_up", hours=(0, 49))
    buy(market, 20, product="fcr_d_up", hours=(0, 48))


def test_a_change_between_two_days_that_are_apart_is_found():
    market = danish()
    revoke(market)
    found = stretches(market.party("Alfa"), [days(n) for n in (2, 3, 7, 9)])
    assert [list(stretch.days) for stretch in found] == [[days(2), days(3)], [days(7), days(9)]]


def test_a_long_contract_reads_the_approvals_and_the_ledger_once(django_assert_max_num_queries):
    market = danish()
    with django_assert_max_num_queries(60 * 4 + 60):
        contract(market, 1, last_day=days(62))
