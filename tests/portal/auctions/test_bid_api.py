"""Bidding through the API."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.auctions.models import Auction, Bid, Submission
from tests.auctions import AuctionMarket, offer
from tests.entry import days
from tests.market import NOW, listed
from tests.trading import GridPage, as_row, send, standing


@pytest.fixture
def market(time_machine):
    time_machine.move_to(NOW, tick=False)
    market = AuctionMarket("se-2024")
    market.bidder("Alfa", ["mfrr_up"])
    return market


@pytest.fixture
def auction(market):
    return market.auction("frr", {("mfrr_up", "SE1"): 40})


@pytest.fixture
def api(market):
    return market.api("Alfa")


def mfrr(megawatts=1, euros=10, *when, **more):
    return offer("mfrr_up", "SE1", megawatts, euros, *when, **more)


def fields(faults):
    return [fault["field"] for fault in faults]


@pytest.mark.pitfall("page, API and file agree")
def test_a_submission_gets_a_receipt_and_its_bids_read_back_as_sent(api, auction):
    answer = send(api, auction, bids=[as_row(mfrr(5, 12.34, 1, 2, min_mw=2, name="Night"))])

    receipt, [bid] = answer.json(), listed(api, "bids/")
    assert (answer.status_code, receipt["version"], receipt["added_count"]) == (201, 1, 1)
    assert receipt["arrived_at"] == bid["arrived_at"] == "2026-06-25T08:00:00Z"
    assert [bid[name] for name in ("name", "start", "end", "mw", "min_mw", "price")] == [
        *("Night", "2026-06-27T23:00:00Z", "2026-06-28T01:00:00Z"),
        *("5.000000", "2.000000", "12.34"),
    ]


def test_a_check_names_every_fault_as_the_refusal_does_and_stores_nothing(api, auction):
    offers = mfrr(), mfrr(1.5, currency="SEK"), mfrr(101, 10, 1), mfrr(1, -1, 2, 3)
    rows = [as_row(own, block=False) for own in offers]

    found, refusal = send(api, auction, "check", bids=rows).json(), send(api, auction, bids=rows)

    assert fields(found["faults"]) == ["bids.1.mw", "bids.1.currency", "bids.2.mw"]
    assert (fields(found["unusual_prices"]), found["added_count"]) == (["bids.3.price"], 6)
    assert (refusal.status_code, refusal.json()["errors"]) == (422, found["faults"])
    assert not Submission.objects.exists()


@pytest.mark.rule("BID-2")
def test_what_cannot_be_read_is_named_at_its_field(api, auction):
    good, both = as_row(mfrr(2)), {"indivisible": True, "min_mw": 1}
    for body, expected in [
        ({"bids": [good | {"price": "1.005"}, good | {"mw": "x"}]}, ["bids.0.price", "bids.1.mw"]),
        ({"bids": [good | both, good, good | both]}, ["bids.0.min_mw", "bids.2.min_mw"]),
        ({"bids": [good | {"minimum": 1}]}, ["bids.0.minimum"]),
        (
            {"bids": [good | {"rest_minutes": 0, "zone": ""}]},
            ["bids.0.zone", "bids.0.rest_minutes"],
        ),
        ({"bids": [None]}, ["bids.0"]),
        ({"bids": [good], "copy_from": 1}, [""]),
        ({}, [""]),
    ]:
        answer = send(api, auction, **body)
        assert (answer.status_code, fields(answer.json()["errors"])) == (400, expected)


@pytest.mark.pitfall("a resend gets the first answer")
@pytest.mark.rule("BID-1")
def test_a_key_gives_the_first_receipt_again_and_takes_no_other_bids(
    market, api, auction, time_machine
):
    rows, other = [as_row(mfrr())], Auction.objects.get(market="frr", day=days(4))
    first = send(api, auction, key="k1", bids=rows).json()
    assert send(api, auction, key="k1", bids=rows).json() == first
    assert send(api, auction, key="k1", bids=rows * 2, version=1).status_code == 409
    assert send(api, other, key="k1", bids=rows).status_code == 409
    assert send(api, auction, key="k" * 201, bids=rows, version=1).status_code == 400
    market.bidder("Beta", ["mfrr_up"])
    assert send(market.api("Beta"), auction, key="k1", bids=rows).json()["id"] != first["id"]

    time_machine.move_to(auction.closes_at, tick=False)
    api.force_authenticate(market.membership("Alfa").user, market.actor("Alfa"))

    assert send(api, auction, key="k1", bids=rows).json() == first
    assert send(api, auction, key="k2", bids=rows, version=1).json()["rule"] == "BID-1"
    assert Submission.objects.count() == 2


def test_a_refused_submission_does_not_use_up_its_key(api, auction):
    rows = [as_row(mfrr(1, -5))]
    refusal = send(api, auction, key="k", bids=rows)
    assert (refusal.status_code, fields(refusal.json()["errors"])) == (422, ["bids.0.price"])
    assert send(api, auction, key="k", bids=rows, confirm_prices=True).status_code == 201


def test_replacing_needs_the_version_while_adding_and_withdrawing_do_not(api, auction):
    first = send(api, auction, bids=[as_row(mfrr(1)), as_row(mfrr(2))]).json()
    one = Bid.objects.order_by("pk")[0].pk
    assert send(api, auction, bids=[]).status_code == 409
    assert send(api, auction, bids=[as_row(mfrr(3))], withdraw=[one]).status_code == 201
    assert send(api, auction, withdraw=[one]).status_code == 409
    assert standing(auction) == [mfrr(2), mfrr(3)]

    version = api.get(f"/api/v1/auctions/{auction.pk}/").json()["version"]
    assert send(api, auction, bids=[], version=version).json()["withdrawn_count"] == 2
    as_first_sent = listed(api, f"bids/?submission_id={first['id']}")
    assert [bid["mw"] for bid in as_first_sent] == ["1.000000", "2.000000"]


def test_a_copy_is_judged_like_any_bids_and_a_fault_names_its_model(market, api, auction):
    eve = Auction.objects.get(market="frr", day=days(2))
    market.bid("Alfa", eve, mfrr(60, 10, 4, 3, day=days(2)))
    assert send(api, auction, copy_from=eve.pk).status_code == 201
    assert standing(auction) == [mfrr(60, 10, 4, 3)]

    twice = send(api, auction, copy_from=eve.pk, withdraw=[]).json()

    assert fields(twice["errors"]) == [f"bid {Bid.objects.get(auction=eve).pk}.mw"]
    assert send(api, auction, copy_from=10**9).status_code == 404


@pytest.mark.rule("BID-6")
def test_the_room_and_the_demand_are_given_by_hour(market, api, auction):
    market.bid("Alfa", auction, mfrr(30, 10, 1))
    [own] = listed(api, f"auctions/{auction.pk}/room/")
    assert own["room_mw"][:3] == ["100.000000", "70.000000", "100.000000"]
    assert own["demand_mw"] == ["40.000000"] * 24


@pytest.mark.rule("PUB-2")
def test_bids_and_receipts_are_their_bsps_alone(market, auction):
    receipt = market.bid("Alfa", auction, mfrr())
    market.bidder("Beta", ["mfrr_up"])
    beta = market.api("Beta")
    assert listed(beta, "bids/") == listed(beta, "submissions/") == []
    assert beta.get(f"/api/v1/submissions/{receipt.pk}/").status_code == 404
    assert send(market.api(), auction, bids=[]).status_code == 403
    norway = AuctionMarket("no-2026")
    norway.admit("Gamma")
    assert send(norway.api("Gamma"), auction, bids=[]).status_code == 404


def test_two_thousand_bids_take_no_more_queries_than_a_few(market, api, auction):
    browser = market.browser("Alfa")

    def queries(count, version):
        rows = [as_row(mfrr(1, 10 + n / 200 + version, n % 24)) for n in range(count)]
        with CaptureQueriesContext(connection) as captured:
            assert send(api, auction, bids=rows, version=version).status_code == 201
            assert GridPage(browser, auction).press("submit").is_received
        assert len(standing(auction)) == count
        in_batches = ('INSERT INTO "auctions_bid"', 'UPDATE "auctions_bid"')
        return sum(not query["sql"].startswith(in_batches) for query in captured), len(captured)

    queries(2, 0)
    (few, _all), (many, with_batches) = queries(3, 2), queries(2_000, 4)

    assert many == few
    assert with_batches < few + 60
