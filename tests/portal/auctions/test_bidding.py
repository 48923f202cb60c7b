"""What a submission has to meet, and what it leaves behind."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from django.core.exceptions import ObjectDoesNotExist, PermissionDenied

from portal.auctions import history, interventions, schedule, submitting
from portal.auctions.models import Auction, Bid, Submission
from portal.core.models import Notification
from portal.core.refusals import Conflict, Refused
from tests.auctions import DELIVERY, SECOND, AuctionMarket, offer
from tests.entry import days
from tests.market import NOW
from tests.trading import standing

LATER = NOW + timedelta(hours=1)


@pytest.fixture
def market():
    market = AuctionMarket("se-2024")
    market.bidder("Alfa", ["fcr_n", "fcr_d_up", "afrr_up", "mfrr_up", "mfrr_down"])
    return market


def fcr(megawatts=1, euros=10, *when, **more):
    return offer("fcr_n", "SE1", megawatts, euros, *when, **more)


def mfrr(megawatts=1, euros=10, *when, **more):
    return offer("mfrr_up", "SE1", megawatts, euros, *when, **more)


def check(market, auction, *offers):
    actor = market.actor("Alfa")
    return submitting.check_bids(actor=actor, auction_id=auction.pk, offers=offers, now=NOW)


def faults(market, auction, *offers):
    return [(fault.column, fault.rule) for fault in check(market, auction, *offers).faults]


@pytest.mark.rule("BID-1", "TIME-1")
@pytest.mark.parametrize(
    ("key", "gate"),
    [("fcr_first", (26, 22, 30)), ("frr", (27, 5, 30)), ("fcr_second", (27, 16, 0))],
)
def test_bids_change_until_the_gate_and_bind_from_its_instant(market, key, gate):
    auction, gate = market.auction(key), datetime(2026, 6, *gate, tzinfo=UTC)
    own = mfrr() if key == "frr" else fcr()
    receipt = market.bid("Alfa", auction, own, now=gate - SECOND)
    late = {"actor": market.actor("Alfa"), "now": gate}

    for attempt in (
        lambda: market.bid("Alfa", auction, replace(own, price_cents=900), now=gate),
        lambda: submitting.withdraw_bid(bid_id=Bid.objects.get().pk, **late),
        lambda: submitting.withdraw_bids(auction_id=auction.pk, version=1, **late),
    ):
        with pytest.raises(Refused, match=r"The gate closed .*BID-1"):
            attempt()

    assert (Submission.objects.get(), Bid.objects.get().ended_by) == (receipt, None)


@pytest.mark.rule("BID-1")
def test_a_request_that_was_in_time_is_refused_once_the_auction_has_closed(market):
    auction = market.auction("frr")
    market.close(auction)
    with pytest.raises(Refused, match="BID-1"):
        market.bid("Alfa", auction, mfrr(), now=auction.closes_at - SECOND)


@pytest.mark.rule("BID-2")
def test_a_bid_keeps_to_its_markets_step_and_largest_indivisible_volume(market):
    first, frr = market.auction("fcr_first"), market.auction("frr")
    size, least = [("mw", "BID-2")], [("min_mw", "BID-2")]
    for auction, own, expected in [
        (first, fcr(0.1), []),
        (first, fcr(0.09), size),
        (first, fcr(0.25), size),
        (first, fcr(25, min_mw=25), []),
        (first, fcr(25.1, min_mw=25.1), least),
        (first, fcr(60, min_mw=25), []),
        (first, fcr(2, min_mw=2.1), least),
        (first, fcr(2, min_mw=0.15), least),
        (frr, mfrr(1), []),
        (frr, mfrr(1.5), size),
        (frr, mfrr(50, min_mw=50), []),
        (frr, mfrr(51, min_mw=51), least),
    ]:
        assert faults(market, auction, own) == expected, own


@pytest.mark.rule("BID-2")
def test_a_bid_is_for_whole_hours_of_the_day_and_for_what_the_bsp_has(market):
    auction, last = market.auction("fcr_first"), fcr(1, 10, 23)
    for own, expected in [
        (last, []),
        (fcr(1, 10, 23, 2), ["end"]),
        (fcr(1, 10, -1), ["start"]),
        (fcr(1, 10, 24), ["start"]),
        (fcr(1, 10, 3, 0), ["end"]),
        (replace(last, start=last.start + 900), ["start"]),
        (mfrr(), ["product"]),
        (replace(last, zone="SE2"), ["zone"]),
        (fcr(group="Elsewhere"), ["group"]),
        (fcr(response="static"), ["response"]),
        (offer("fcr_d_up", "SE1", 1, 10, response="dynamic"), []),
        (offer("fcr_d_up", "SE1", 1, 10, response="static"), ["response"]),
    ]:
        assert [column for column, _rule in faults(market, auction, own)] == expected, own


@pytest.mark.rule("BID-2")
def test_the_only_object_and_response_are_filled_in(market):
    auction = market.auction("fcr_first")
    market.bid("Alfa", auction, offer("fcr_d_up", "SE1", 1, 10))
    again = market.bid("Alfa", auction, offer("fcr_d_up", "SE1", 1, 10))
    bid = Bid.objects.get()
    assert (bid.group, bid.response, again.kept_count) == ("SE1 FCR 1", "dynamic", 1)
    assert bid.group_id is not None


@pytest.mark.rule("BID-3")
def test_only_fcr_may_be_bid_in_crowns(market):
    assert faults(market, market.auction("fcr_first"), fcr(currency="SEK")) == []
    assert faults(market, market.auction("frr"), mfrr(currency="SEK")) == [("currency", "BID-3")]


@pytest.mark.rule("BID-4")
def test_a_block_lasts_at_most_what_its_auction_allows(market):
    for key, most in (("fcr_first", 6), ("fcr_second", 3)):
        auction = market.auction(key)
        assert faults(market, auction, fcr(1, 10, 0, most)) == []
        assert faults(market, auction, fcr(1, 10, 0, most + 1)) == [("end", "BID-4")]
    assert faults(market, market.auction("frr"), mfrr(1, 10, 0, 24)) == []


@pytest.mark.rule("BID-5")
def test_an_exclusive_group_has_several_hourly_bids_of_one_direction(market):
    auction, fault, group = market.auction("frr"), ("exclusive_group", "BID-5"), "exclusive_group"
    one = mfrr(**{group: "A"})
    for others, count in [
        ([offer("afrr_up", "SE1", 2, 10, exclusive_group="A")], 0),
        ([], 1),
        ([mfrr(1, 10, 1, exclusive_group="A")], 2),
        ([offer("mfrr_down", "SE1", 2, 10, exclusive_group="A")], 2),
        ([mfrr(2, 10, 0, 2, exclusive_group="A")], 1),
    ]:
        assert faults(market, auction, one, *others) == [fault] * count, others
    in_fcr = fcr(1, exclusive_group="A"), fcr(2, exclusive_group="A")
    assert faults(market, market.auction("fcr_first"), *in_fcr) == [fault] * 2


@pytest.mark.rule("BID-5")
def test_a_withdrawal_may_not_leave_one_bid_alone_in_its_group(market):
    market.bid("Alfa", market.auction("frr"), *(mfrr(n, exclusive_group="A") for n in (1, 2, 3)))
    first, second, _third = Bid.objects.order_by("pk")
    submitting.withdraw_bid(actor=market.actor("Alfa"), bid_id=first.pk, now=NOW)
    with pytest.raises(Refused, match="BID-5"):
        submitting.withdraw_bid(actor=market.actor("Alfa"), bid_id=second.pk, now=NOW)


@pytest.mark.rule("BID-7")
def test_resting_time_and_duration_are_for_hourly_mfrr_bids(market):
    auction, limits = market.auction("frr"), {"rest_minutes": 60, "limit_group": "L"}
    for offers, expected in [
        ([mfrr(**limits), mfrr(1, 10, 1, **limits), mfrr(duration_minutes=30)], []),
        ([mfrr(1, 10, 0, 2, duration_minutes=30)], ["duration_minutes"]),
        ([offer("afrr_up", "SE1", 1, 10, rest_minutes=60)], ["rest_minutes"]),
        ([mfrr(limit_group="L")], ["limit_group"]),
        ([mfrr(**limits), mfrr(**limits | {"rest_minutes": 61})], ["limit_group"] * 2),
    ]:
        assert faults(market, auction, *offers) == [(column, "BID-7") for column in expected]


def test_one_fault_stops_the_whole_submission(market):
    auction = market.auction("frr")
    market.bid("Alfa", auction, mfrr(5))
    with pytest.raises(submitting.BidsRefused, match="for 2 faults"):
        market.bid("Alfa", auction, mfrr(1), mfrr(1.5, 10, 1), mfrr(101, 10, 2))
    assert (standing(auction), Submission.objects.count()) == ([mfrr(5)], 1)


def test_every_version_is_kept_and_unchanged_bids_keep_their_arrival(market):
    auction = market.auction("frr")
    first = market.bid("Alfa", auction, mfrr(1), mfrr(1), mfrr(2), mfrr(3))
    second = market.bid("Alfa", auction, mfrr(2, 11), mfrr(3), mfrr(1), now=LATER)
    submitting.withdraw_bids(
        actor=market.actor("Alfa"), auction_id=auction.pk, version=2, now=LATER
    )

    assert (second.version, second.counts_label) == (2, "1 new, 2 withdrawn, 2 unchanged")
    assert {bid.offer: bid.submission.arrived_at for bid in Bid.objects.as_of(second)} == {
        mfrr(1): NOW,
        mfrr(3): NOW,
        mfrr(2, 11): LATER,
    }
    as_sent = Counter(bid.offer for bid in Bid.objects.as_of(first))
    assert (as_sent, standing(auction)) == ({mfrr(1): 2, mfrr(2): 1, mfrr(3): 1}, [])


def test_a_colleagues_version_is_replaced_only_by_one_who_names_it(market):
    auction = market.auction("frr")
    market.bid("Alfa", auction, mfrr(1))
    for seen in (None, 0, 2):
        with pytest.raises(Conflict, match="sent version 1"):
            market.bid("Alfa", auction, mfrr(2), seen_version=seen)
    market.bid("Alfa", auction, mfrr(2), seen_version=None, withdraw_ids=[])
    assert standing(auction) == [mfrr(1), mfrr(2)]


@pytest.mark.pitfall("authorise every record that a request names")
def test_nobody_withdraws_or_copies_anothers_bids(market):
    auction = market.auction("frr")
    market.bidder("Beta", ["mfrr_up"])
    market.bid("Alfa", auction, mfrr())
    pk, beta = Bid.objects.get().pk, market.actor("Beta")
    with pytest.raises(Conflict):
        market.bid("Beta", auction, withdraw_ids=[pk])
    with pytest.raises(ObjectDoesNotExist):
        submitting.withdraw_bid(actor=beta, bid_id=pk, now=NOW)
    with pytest.raises(Refused, match="You have no bids"):
        submitting.copied_offers(beta, auction.pk, auction)
    for actor in (market.staff, market.actor("Balance")):
        with pytest.raises(PermissionDenied):
            submitting.withdraw_bid(actor=actor, bid_id=pk, now=NOW)
    assert standing(auction) == [mfrr()]


def test_the_number_of_bids_has_a_limit(market, settings):
    auction, settings.KVART_BIDS = market.auction("frr"), 2
    market.bid("Alfa", auction, mfrr(), mfrr())
    with pytest.raises(Refused, match="may have 2 bids"):
        market.bid("Alfa", auction, mfrr(), withdraw_ids=[])


def unusual(market, auction, prices, **more):
    review = check(market, auction, *(fcr(1, euros, **more) for euros in prices))
    return [fault.offer.price_cents / 100 for fault in review.unusual]


@pytest.mark.pitfall("zero and negative prices")
def test_a_price_far_from_the_partys_own_needs_confirming(market):
    auction, eve = market.auction("fcr_first"), market.auction("fcr_first", day=days(2))
    assert unusual(market, auction, [-0.01, 0, 9_000]) == [-0.01]
    market.bid("Alfa", eve, fcr(1, 15, day=days(2)), fcr(1, 20, day=days(2)))
    assert unusual(market, auction, [4.99, 5, 60, 60.01]) == [4.99, 60.01]

    with pytest.raises(submitting.UnusualPrices, match=r"usual 15\.00 to 20\.00"):
        market.bid("Alfa", auction, fcr(1, 200), accept_unusual=False)
    market.bid("Alfa", auction, fcr(1, 200))
    assert market.bid("Alfa", auction, fcr(1, 200), fcr(1, 16), accept_unusual=False).version == 2


@pytest.mark.rule("BID-3")
def test_a_price_in_the_wrong_currency_is_doubted_even_before_the_days_rate_is_set(market):
    auction, eve = market.auction("fcr_first"), market.auction("fcr_first", day=days(2))
    market.rate(10, days(2))
    market.bid("Alfa", eve, fcr(1, 200, day=days(2), currency="SEK"))
    assert unusual(market, auction, [20, 200]) == [200]
    assert unusual(market, auction, [20, 200], currency="SEK") == [20]


def test_a_newcomers_prices_are_held_against_the_published_ones(market):
    auction = market.auction("fcr_first", {("fcr_n", "SE"): 1})
    eve = Auction.objects.get(market="fcr_first", day=days(2))
    market.bidder("Beta", ["fcr_n"])
    market.bid("Beta", eve, fcr(1, 20, day=days(2)))
    assert unusual(market, auction, [61]) == []
    market.rate(10, DELIVERY)
    market.close(eve)
    assert unusual(market, auction, [60, 61]) == [61]
    assert unusual(market, auction, [20, 600, 601], currency="SEK") == [20, 601]


def test_a_regular_is_missed_until_it_sends_something_even_nothing(market):
    auction = market.auction("frr", day=days(4))
    for count in (2, 3):
        assert history.missing_regulars(auction) == set()
        earlier = Auction.objects.get(market="frr", day=days(count))
        market.bid("Alfa", earlier, mfrr(day=days(count)))
    schedule.close_auctions(earlier.closes_at + schedule.GRACE)
    assert history.missing_regulars(auction) == {market.party("Alfa").pk}
    market.bid("Alfa", auction)
    assert history.missing_regulars(auction) == set()


@pytest.mark.rule("CLR-6")
def test_staff_hear_of_a_rejected_bid_that_is_withdrawn_and_sent_anew(market):
    auction = market.auction("frr")
    market.bid("Alfa", auction, mfrr())
    about = {"bid_id": Bid.objects.get().pk, "kind": "rejected", "reason": "Congestion"}
    interventions.intervene(actor=market.staff, now=NOW, **about)
    told = Notification.objects.filter(key__startswith="intervention.replaced", party_id=None)
    market.bid("Alfa", auction)
    assert told.count() == 0
    market.bid("Alfa", auction, mfrr())
    assert told.count() == 1
