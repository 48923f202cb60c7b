"""Capacity bids, with their updates and cancellations, as XML."""

from collections import Counter
from datetime import date, timedelta
from random import Random

import pytest
import time_machine

from portal.auctions.models import Auction, Bid
from portal.core.models import Notification
from settlement.cim.codes import Coded
from settlement.periods import HOUR_S, day_periods
from tests.auctions import DELIVERY, SECOND, AuctionMarket, hour, offer
from tests.cim import assert_valid
from tests.entry import at, days, mw
from tests.market import NOW
from tests.messages import give_code, group_of, post, send
from tests.portal.exchange.intake.test_fuzz import damaged
from tests.portal.exchange.kinds.layouts import BETA, bid, bids
from tests.portal.site.lasting import lasting_data, rolled_back

UP = {"businessType": "B74", "flowDirection.direction": "A01"}
MINUTE = timedelta(minutes=1)


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    with time_machine.travel(NOW, tick=False), lasting_data(django_db_blocker):
        market = AuctionMarket()
        market.bidder("Alpha", ("fcr_n", "fcr_d_up", "afrr_up", "mfrr_up"), 20, zones=["SE3"])
        market.bidder("Beta", ("fcr_n",), 20, zones=["SE3"])
        give_code(market, "Alpha", "NSE", "99999")
        give_code(market, "Beta", "NSE", "88888")
        give_code(market, "Alpha", "NSE", "ZZZ", group_of(market, "Alpha", "fcr"))
        for key in ("fcr_first", "fcr_second", "frr"):
            market.auction(key)
        yield market


def accepted(market, *series, now=NOW, **more):
    answer = send(market, "Alpha", bids(*series, **more), now)
    assert answer.is_accepted, answer
    return answer


def refused(market, *series, now=NOW, **more):
    before = list(Bid.objects.values())
    answer = send(market, "Alpha", bids(*series, **more), now)
    assert (answer.status, list(Bid.objects.values())) == (422, before), answer
    return answer.series or answer.text


def standing():
    found = Bid.objects.standing().order_by("name", "start")
    return [(b.name, b.auction.market, b.watts / 10**6, b.price_cents) for b in found]


def first_auction():
    return Auction.objects.get(market="fcr_first", day=DELIVERY)


@pytest.mark.rule("BID-2")
def test_a_bid_is_stored_with_its_attributes(market, time_machine):
    time_machine.move_to(NOW, tick=False)
    dynamic = {
        "businessType": "C27",
        "flowDirection.direction": "A01",
        "divisible": "A02",
        "currency_Unit.name": "SEK",
        "standard_MarketProduct.marketProductType": "Z02",
        "registeredResource.mRID": Coded("NSE", "ZZZ"),
    }
    content = bids(bid("n", "2.5", minimum="0.5", zone=None), bid("d", 3, "240", parts=dynamic))
    answer = post(market.api("Alpha"), content)

    assert answer.is_accepted and "FCR, first auction" in answer.text, answer
    group = group_of(market, "Alpha", "fcr").name
    of_d = {"min_mw": 3, "currency": "SEK", "response": "dynamic"}
    assert [own.offer for own in Bid.objects.order_by("pk")] == [
        offer("fcr_n", "SE3", 2.5, 21.5, 2, min_mw=0.5, name="n", group=group),
        offer("fcr_d_up", "SE3", 3, 240, 2, name="d", group=group, **of_d),
    ]


def test_the_layout_passes_the_schema():
    assert_valid(bids(bid()))


@pytest.mark.rule("BID-5")
@pytest.mark.rule("BID-7")
def test_mfrr_bids_carry_groups_and_limits(market):
    group = UP | {"exclusiveBidsIdentification": "either"}
    limits = UP | {
        "resting_ConstraintDuration.duration": "PT1H",
        "maximum_ConstraintDuration.duration": "PT30M",
        "linkedBidsIdentification": "shared",
    }
    pair = bid("a", 5, parts=group), bid("b", 9, parts=group)
    assert "BID-5" in refused(market, pair[0], process="A47")["a"]
    assert "BID-7" in refused(market, bid(parts=limits), process="A51")["one"]
    accepted(market, *pair, bid("c", parts=limits), process="A47")

    columns = ("product", "exclusive_group", "rest_minutes", "duration_minutes", "limit_group")
    assert list(Bid.objects.order_by("name").values_list(*columns)) == [
        *[("mfrr_up", "either", None, None, "")] * 2,
        ("mfrr_up", "", 60, 30, "shared"),
    ]
    assert "needs two or more" in refused(market, bid("a", 0, parts=group), process="A47")
    accepted(market, bid("a", 0, parts=group), bid("b", 0, parts=group), process="A47")
    assert [name for name, *_ in standing()] == ["c"]


@pytest.mark.rule("BID-4")
def test_several_hours_are_a_bid_each_unless_they_are_a_block(market):
    block = {"blockBid": "A01"}
    assert "changes at 2026-06-28T01:00Z" in refused(market, bid(mw=[2, 3], parts=block))["one"]
    assert "BID-4" in refused(market, bid(mw=[2] * 7, parts=block))["one"]
    accepted(market, bid("block", [2] * 6, parts=block), bid("hours", [1, 0, 3]))

    hours = [(b.name, b.offer.hours[0], len(b.offer.hours)) for b in Bid.objects.order_by("pk")]
    assert hours == [("block", hour(2), 6), ("hours", hour(2), 1), ("hours", hour(4), 1)]


def test_a_document_changes_only_the_bids_that_it_names(market):
    market.bid("Alpha", first_auction(), offer("fcr_n", "SE3", 1, 20, name="typed"))
    accepted(market, bid("a"), bid("b"), bid("same"))
    unchanged = Bid.objects.get(name="same")
    answer = accepted(market, bid("a", 7, "22"), bid("b", 0, None), bid("same"))

    assert "1 new, 2 withdrawn, 2 unchanged" in answer.text
    assert standing() == [
        ("a", "fcr_first", 7, 2200),
        ("same", "fcr_first", 5, 2150),
        ("typed", "fcr_first", 1, 2000),
    ]
    assert Bid.objects.standing().get(name="same") == unchanged
    accepted(market, bid("b", 0))
    assert "no bid with this mRID" in refused(market, bid("never", 0))["never"]


@pytest.mark.rule("PUB-2")
def test_an_mrid_reaches_no_other_companys_bid(market):
    accepted(market, bid())
    assert not send(market, "Beta", bids(bid(mw=0), party=BETA)).is_accepted
    assert send(market, "Beta", bids(bid(mw=0))).status == 403
    assert send(market, "Beta", bids(bid(mw=2), party=BETA)).is_accepted
    assert sorted(watts for _name, _market, watts, _cents in standing()) == [2, 5]


def test_an_update_cannot_move_a_bid(market):
    accepted(market, bid())
    other_product = {"businessType": "C27", "flowDirection.direction": "A01"}
    for moved in (bid(start=hour(3)), bid(zone="SE2"), bid(parts=other_product)):
        assert "cannot change" in refused(market, moved)["one"]
    assert "cannot move" in refused(market, bid(start=hour(2, days(4))))["one"]


@pytest.mark.rule("BID-1")
def test_a_new_bid_goes_to_the_next_open_auction_and_an_old_one_binds(market):
    gate = first_auction().closes_at
    accepted(market, bid("early"), bid("named", parts={"auction.mRID": "FCR_SECOND"}))
    accepted(market, bid("early", 6), now=gate - SECOND)
    for late in (bid("early", 0), bid("early", 7), bid(parts={"auction.mRID": "FCR_FIRST"})):
        [why] = refused(market, late, now=gate).values()
        assert why.startswith("BID-1: The gate closed")
    accepted(market, bid("late", 2), bid("named", 1), now=gate)

    assert [row[:3] for row in standing()] == [
        ("early", "fcr_first", 6),
        ("late", "fcr_second", 2),
        ("named", "fcr_second", 1),
    ]
    assert "BID-1: No such auction" in refused(market, bid(start=hour(2, days(9))))["one"]


@pytest.mark.rule("BID-6")
def test_every_bad_series_is_named_with_its_rule_and_nothing_is_stored(market):
    wrong = {
        "step": (bid("step", "1.25", start=hour(3)), "BID-2: 1.25 MW is not a multiple"),
        "room": (bid("room", "20.1", start=hour(4)), "BID-6: "),
        "cents": (bid("cents", price="1.005"), "BID-2: price.amount"),
        "unpriced": (bid("unpriced", price=None), "BID-2: price.amount is missing"),
        "way": (bid("way", parts={"businessType": "C27"}), "BID-2: flowDirection.direction"),
        "yearly": (bid("yearly", parts={"marketAgreement.type": "A04"}), "BID-2: marketAgreement"),
        "parts": (bid("parts", parts={"multipartBidIdentification": "m"}), "BID-2: multipart"),
        "unit": (bid("unit", parts={"price_Measurement_Unit.name": "MWH"}), "BID-2: price_M"),
        "who": (bid("who", parts={"registeredResource.mRID": Coded("NSE", "X")}), "BID-2: None of"),
        "kroner": (bid("kroner", parts={"currency_Unit.name": "NOK"}), "BID-3: "),
    }
    good = bid("good", 20, start=hour(5)), bid("next day", start=hour(2, days(4)))
    found = refused(market, *good, *(series for series, _why in wrong.values()))

    assert {name: why[: len(wrong[name][1])] for name, why in found.items()} == {
        name: why for name, (_series, why) in wrong.items()
    }
    assert "Another series has this mRID" in refused(market, bid(), bid(mw=2))["one"]
    assert "holds no Bid_TimeSeries" in refused(market)
    accepted(market, *good)


def test_a_document_that_was_held_up_does_not_undo_a_newer_one(market):
    later = NOW + 5 * MINUTE
    accepted(market, bid(mw=7), created="2026-06-25T08:02:00Z", now=later)
    held_up = {"created": "2026-06-25T08:01:00Z", "now": later}
    assert "created after this document" in refused(market, bid(mw=3), **held_up)["one"]
    accepted(market, bid("other"), **held_up)


def test_an_unusual_price_is_taken_and_people_are_told(market):
    answer = accepted(market, bid(price="-3"))
    assert "Unusual prices, to be checked before the gate: 1." in answer.text
    told = Notification.objects.get(key__startswith="bids.unusual")
    assert (told.party_id, "below zero" in told.text) == (market.party("Alpha").pk, True)


def test_a_document_holds_no_more_bids_than_an_auction_would(market, settings):
    settings.KVART_BIDS = 3
    assert "limit of 3 bids" in refused(market, bid(mw=[1] * 4))
    accepted(market, bid(mw=[1] * 3))


@pytest.mark.rule("TIME-1")
def test_a_series_covers_the_25_hours_of_the_longest_day(market):
    day = date(2026, 10, 25)
    now, hours = at(day - timedelta(days=3)), day_periods(day, HOUR_S)
    market.auction("fcr_first", day=day, now=now)
    accepted(market, bid(mw=[1] * 25, start=hours[0]), around=hours[0], now=now)
    assert [(own.offer.start, own.watts) for own in Bid.objects.all()] == [
        (start, mw(1)) for start in hours
    ]


def test_a_damaged_document_is_stored_whole_or_not_at_all(market):
    block = {"blockBid": "A01", "registeredResource.mRID": Coded("NSE", "ZZZ")}
    content = bids(bid("a", [2, 2], parts=block), bid("b", minimum=1), mrid="rich")
    random, statuses = Random(4), Counter()
    for _ in range(120):
        with rolled_back():
            answer = send(market, "Alpha", changed := damaged(content, random))
            assert answer.is_accepted == Bid.objects.exists(), changed
        statuses[answer.status] += 1
    assert all(statuses[status] > 5 for status in (200, 400, 422)), statuses


def test_a_norwegian_bid_names_its_station_group():
    norway, code = AuctionMarket("no-2026"), Coded("NNO", "NOKG90901")
    norway.bidder("Alpha", ["afrr_up"], 20)
    give_code(norway, "Alpha", "NNO", "77777")
    give_code(norway, "Alpha", *code, group := group_of(norway, "Alpha"))
    norway.auction("frr")
    series = bid(zone=None, parts=UP | {"registeredResource.mRID": code})
    accepted(norway, series, process="A51", country="NO", party=Coded("NNO", "77777"))
    stored = Bid.objects.values_list("product", "zone", "group_id")
    assert list(stored) == [("afrr_up", "NO1", group.pk)]
