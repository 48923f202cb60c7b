"""Allocation results and bid availability reach the outbox by themselves."""

import pytest

from portal.activation import extending
from portal.activation.extending import Bar, BarCause
from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import Order
from portal.auctions import steering
from portal.auctions.monthly import selecting
from portal.exchange.models.messages import Message
from portal.exchange.outbox.availability import report_unavailable
from portal.exchange.outbox.energy_results import report_ended
from portal.markets.days import mark_changed
from portal.runs.execution import execute_run
from portal.runs.operations import start_run
from settlement.periods import to_instant
from tests.activation import ActivationMarket, energy_offer, quarter
from tests.auctions import offer
from tests.cim import assert_valid, texts
from tests.entry import TODAY
from tests.heartbeats import at, miss_heartbeat
from tests.outbox import waiting
from tests.portal.auctions.invited import CLOSED, InvitingMarket
from tests.portal.site.lasting import lasting_data

BID = "bid_Original_MarketDocument.bid_BidTimeSeries.mRID"
DAY_AHEAD = {"day_ahead": "zone,start,end,price\nSE1,2026-06-25 00:00,2026-06-26 00:00,30\n"}


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    with lasting_data(django_db_blocker):
        market = ActivationMarket()
        for name, euros in (("Alpha", 80), ("Beta", 95)):
            market.energy_bidder(name, ("mfrr_up", "fcr_d_up"))
            offers = (energy_offer("SE1", 12, euros, n, reference=f"{name}-{n}") for n in range(3))
            market.energy_bids(name, *offers)
        market.store(DAY_AHEAD)
        yield market


def bid(reference):
    return EnergyBid.objects.get(reference=reference)


def settle(market, now):
    mark_changed(market.tso.pk, [TODAY], "Test")
    execute_run(start_run(actor=market.staff, day=TODAY, now=now).pk, now=now)


def test_an_activation_is_reported_once_when_it_has_ended(market, django_assert_num_queries):
    market.order(bid("Alpha-0"))
    market.order(bid("Beta-0"), kind="skipped")
    report_ended(at(14, 59))
    assert waiting("energy_result") == []
    report_ended(at(15))
    with django_assert_num_queries(1):
        report_ended(at(16))
    [content] = waiting("energy_result")
    assert (texts(content, BID), texts(content, "quantity")) == (["Alpha-0"], ["12"])
    assert texts(content, "bidEnergy_Price.amount") == ["80.00"]
    assert texts(content, "energy_Price.amount") == []


@pytest.mark.rule("ENE-1")
def test_a_run_adds_each_periods_price_and_repeats_only_what_changed(market):
    direct = market.order(bid("Alpha-0"), kind="direct", start=to_instant(at(9)), end=quarter(2))
    market.order(bid("Beta-1"))
    for _again in range(2):
        settle(market, at(60))
    report_ended(at(61))
    [content] = waiting("energy_result", "Alpha")
    assert texts(content, "energy_Price.amount") == ["80.00", "95.00"]
    assert texts(content, "resolution") == ["PT6M", "PT15M"]

    Order.objects.filter(pk=direct.pk).update(cancelled_at=at(62))
    for _again in range(2):
        settle(market, at(63))
    assert texts(waiting("energy_result", "Alpha")[-1], "quantity") == ["0"]
    assert [len(waiting("energy_result", name)) for name in ("Alpha", "Beta")] == [2, 1]


def test_after_an_outage_results_come_together_within_the_limit(market, settings):
    for number in range(3):
        market.order(bid(f"Alpha-{number}"))
    settings.KVART_XML_SERIES = 2
    report_ended(at(600))
    assert [len(texts(content, BID)) for content in waiting("energy_result")] == [2, 1]


@pytest.mark.rule("ACT-6")
def test_unavailable_bids_are_reported_once_after_their_period(market, django_assert_num_queries):
    market.start_activation()
    miss_heartbeat(at(0))
    report_unavailable(at(29, 59))
    assert waiting("bid_availability") == []
    report_unavailable(at(30))
    with django_assert_num_queries(1):
        report_unavailable(at(31))
    report_unavailable(at(600))
    [content] = waiting("bid_availability", "Alpha")
    assert texts(content, "BidTimeSeries", "mRID") == ["Alpha-1"]
    assert texts(content, "start") + texts(content, "code") == ["2026-06-25T10:15Z", "B18"]
    assert texts(content, "text")[0].startswith("ACT-6: The heartbeat of 25 Jun 2026 12:00")


@pytest.mark.rule("ACT-7")
def test_a_bar_is_reported_with_its_cause_unless_it_was_for_direct_only(market, monkeypatch):
    bars = {
        "Alpha-0": Bar(BarCause.STAFF, "ACT-7", "Congestion."),
        "Alpha-1": Bar(BarCause.LINK, "ACT-2", "Linked."),
        "Beta-1": Bar(BarCause.LINK, "ACT-2", "Linked.", is_for_direct_only=True),
    }

    def source(calendar, bids, now):
        return [(one.pk, bars[one.reference]) for one in bids if one.reference in bars]

    monkeypatch.setattr(extending, "bar_sources", [source])
    report_unavailable(at(120))
    [content] = waiting("bid_availability")
    assert texts(content, "businessType") + texts(content, "code") == ["C41", "C40", "B46", "B16"]
    assert texts(content, "requestingParty_MarketParticipant.marketRole.type") == ["A49", "A46"]


@pytest.fixture
def auction(market):
    auction = market.auction("fcr_first", {("fcr_d_up", "SE"): 6})
    market.bid("Alpha", auction, offer("fcr_d_up", "SE1", 6, 10, 4, name="night"))
    market.bid("Beta", auction, offer("fcr_d_up", "SE1", 6, 25, 4))
    market.close(auction)
    return auction


@pytest.mark.rule("PUB-2")
def test_each_bidder_gets_its_own_part_of_an_auction_and_hears_of_its_withdrawal(market, auction):
    steering.withdraw_result(
        actor=market.staff, auction_id=auction.pk, reason="Test", now=auction.published_at
    )
    won, withdrawn = waiting("capacity_result", "Alpha")
    lost = waiting("capacity_result", "Beta")[0]

    def outcome(content):
        names = ("quantity", "price.amount", "secondaryQuantity", "bid_Price.amount", "code")
        return [text for name in names for text in texts(content, name)]

    assert texts(won, BID) == ["night"]
    assert outcome(won) == ["6", "10.00", "6", "10.00", "A73"]
    assert outcome(lost) == ["0", "10.00", "6", "25.00", "B09"]
    assert outcome(withdrawn) == ["0", "6", "10.00", "B09"]


def test_the_results_pass_their_schemas(market, auction):
    market.start_activation()
    miss_heartbeat(at(0))
    market.order(bid("Alpha-0"))
    report_ended(at(30))
    report_unavailable(at(30))
    settle(market, at(60))
    assert len({message.kind for message in Message.objects.all()}) == 5
    for message in Message.objects.all():
        assert_valid(message.content)


def test_a_month_of_mfrr_d_is_reported_hour_by_hour():
    norway = InvitingMarket()
    norway.bidder("Gamma", ("mfrr_d_up",))
    placed = norway.offer("Gamma", norway.invite(30), 10)
    norway.tick()
    norway.act(selecting.decide_invitation, CLOSED)
    norway.act(selecting.withdraw_decision, CLOSED, reason="Test")
    decided, withdrawn = waiting("capacity_result", "Gamma")
    assert texts(decided, BID) == [str(placed.pk)]
    assert texts(decided, "quantity") == ["10"] * (31 * 24 + 1)
    assert set(texts(decided, "price.amount")) == {"5.00"}
    assert set(texts(withdrawn, "quantity")) == {"0"}
