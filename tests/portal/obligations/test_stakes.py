"""What staff are shown before a BSP loses a prequalification or its standing."""

import pytest
from django.urls import reverse

from portal.collateral.models import Deposit
from portal.parties.standing import Stake, at_stake
from portal.resources.models import Prequalification, Proposal
from settlement.periods import to_utc
from tests.auctions import AuctionMarket, hour, offer
from tests.market import NOW
from tests.portal.auctions.invited import UP, InvitingMarket
from tests.portal.obligations.test_purchases import buy

BID = "mFRR up in SE1: up to 7 MW, 3 h in all, 28 Jun 2026"
OWED = "FCR-N in SE1: up to 1.5 MW, 26 h in all, 28 Jun 2026 – 29 Jun 2026"


@pytest.fixture
def sweden(time_machine):
    time_machine.move_to(NOW, tick=False)
    market = AuctionMarket()
    market.bidder("Alfa", ["fcr_n", "mfrr_up"], 20)
    bids = offer("mfrr_up", "SE1", 4, 2, hours=3), offer("mfrr_up", "SE1", 3, 5)
    market.bid("Alfa", market.auction("frr"), *bids)
    buy(market, 1.5, product="fcr_n", hours=(0, 26))
    return market


def test_each_page_lists_the_bids_and_obligations_that_it_touches(sweden):
    browser, alfa = sweden.browser(), sweden.party("Alfa")

    def touched(route, record):
        text = browser.get(reverse(route, args=[record.pk])).text
        return [line for line in (BID, OWED) if line in text]

    approvals = {own.product: own for own in Prequalification.objects.all()}
    assert touched("resources:prequalifications_revoke", approvals["mfrr_up"]) == [BID]
    assert touched("resources:prequalifications_revoke", approvals["fcr_n"]) == [OWED]
    assert touched("resources:proposals_revoke", Proposal.objects.get()) == [BID, OWED]
    assert touched("parties:agreements_leave", alfa.agreements.get()) == [BID, OWED]
    assert touched("collateral:deposits_reject", Deposit.objects.get(party=alfa)) == [BID, OWED]


def test_another_zone_and_past_hours_are_not_touched(sweden, time_machine):
    alfa = sweden.party("Alfa")
    nothing = ["It touches no capacity bid and no obligation of Alfa."]
    assert at_stake(Stake(alfa, "fcr_n", "SE2")) == nothing
    time_machine.move_to(to_utc(hour(26) - 1), tick=False)
    [owed] = at_stake(Stake(alfa))
    assert owed.endswith("up to 1.5 MW, 1 h in all, 29 Jun 2026")
    time_machine.move_to(to_utc(hour(26)), tick=False)
    assert at_stake(Stake(alfa)) == nothing


def test_a_months_bid_is_touched_as_a_bid_and_once_decided_as_an_obligation(time_machine):
    time_machine.move_to(NOW, tick=False)
    norway = InvitingMarket()
    stake = Stake(norway.bidder("Alfa", [UP], 50), UP, "NO1")
    norway.offer("Alfa", norway.invite(days="weekends"), 40)
    [bids] = at_stake(stake)
    norway.decide()
    [owed] = at_stake(stake)
    assert ("these bids" in bids, "these obligations" in owed) == (True, True)
    assert bids.endswith("up to 40 MW, 217 h in all, 3 Oct 2026 – 31 Oct 2026")
    assert owed.endswith("up to 30 MW, 217 h in all, 3 Oct 2026 – 31 Oct 2026")
