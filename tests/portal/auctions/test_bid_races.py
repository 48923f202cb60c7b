"""Submissions that really arrive together, with each other, the gate or a revocation."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from django.db import connection, transaction

from portal.auctions import schedule, submitting
from portal.auctions.models import Auction, Bid, Submission
from portal.core import jobs
from portal.core.refusals import Conflict, Refused
from portal.resources.models import Prequalification
from portal.resources.prequalifying import revoke_prequalification
from tests.auctions import SECOND, AuctionMarket, offer
from tests.entry import days, mw
from tests.market import NOW
from tests.portal.runs.test_races import together

pytestmark = [pytest.mark.postgres, pytest.mark.django_db(transaction=True)]


@pytest.fixture
def market(monkeypatch):
    monkeypatch.setattr(jobs, "send_task", lambda *arguments: None)
    market = AuctionMarket("se-2024")
    market.bidder("Alfa", ["fcr_n"], 10)
    return market


def sending(market, auction, megawatts, now=NOW, **more):
    return partial(
        submitting.submit_bids,
        actor=market.actor("Alfa"),
        auction_id=auction.pk,
        offers=[offer("fcr_n", "SE1", megawatts, 10, day=auction.day)],
        now=now,
        **{"withdraw_ids": []} | more,
    )


def refusals(results):
    return [result.rule for result in results if isinstance(result, Refused)]


def overtaking(first, second):
    """Run `second` while `first` has not committed, and require that it has to wait."""

    def is_waiting():
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT 1 FROM pg_locks "
                "WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"
            )
            return cursor.fetchone()

    with ThreadPoolExecutor(1) as pool:
        with transaction.atomic():
            first()
            later = pool.submit(together, second)
            while not is_waiting():
                assert not later.done(), later.result()
                time.sleep(0.01)
        return later.result()[0]


@pytest.mark.rule("BID-6")
@pytest.mark.pitfall("one unit's capacity offered twice")
def test_simultaneous_submissions_to_both_fcr_auctions_share_one_room(market):
    auctions = market.auction("fcr_first"), market.auction("fcr_second")

    results = together(*(sending(market, auction, 4) for auction in auctions * 3))

    assert refusals(results) == ["BID-6"] * 4
    assert [bid.watts for bid in Bid.objects.standing()] == [mw(4)] * 2


@pytest.mark.rule("BID-6")
def test_a_submission_waits_for_the_one_under_way_and_sees_its_bids(market):
    first, second = market.auction("fcr_first"), market.auction("fcr_second")
    assert overtaking(sending(market, first, 6), sending(market, second, 6)).rule == "BID-6"


def test_simultaneous_repeats_of_one_key_share_one_receipt(market):
    repeat = sending(market, market.auction("fcr_first"), 1, idempotency_key="k")
    assert together(*[repeat] * 4) == [Submission.objects.get()] * 4
    assert Bid.objects.count() == 1


def test_of_colleagues_who_replace_one_version_only_one_does(market):
    auction, seen = market.auction("fcr_first"), {"withdraw_ids": None, "seen_version": 0}
    results = together(*(sending(market, auction, size, **seen) for size in (1, 2, 3)))
    assert sum(isinstance(result, Conflict) for result in results) == 2
    assert Bid.objects.count() == 1


@pytest.mark.rule("BID-1")
def test_a_bid_that_races_the_gate_is_either_in_the_auction_or_refused(market):
    market.auction("fcr_first", {("fcr_n", "SE"): 5})
    for count, order in enumerate(["bid first", "gate first", "together", "together"], 2):
        auction = Auction.objects.get(market="fcr_first", day=days(count))
        bid = sending(market, auction, 1, now=auction.closes_at - SECOND)
        gate = partial(schedule.close_auctions, auction.closes_at + schedule.GRACE)

        if order == "bid first":
            overtaking(bid, gate)
        elif order == "gate first":
            assert overtaking(gate, bid).rule == "BID-1"
        else:
            assert refusals(together(bid, gate)) in ([], ["BID-1"])
        market.close(auction)

        received = auction.submissions.count()
        assert received == {"bid first": 1, "gate first": 0}.get(order, received)
        assert [own.state for own in auction.bids.all()] == ["won"] * received


@pytest.mark.rule("BID-6")
def test_a_revocation_and_submissions_take_turns(market):
    market.auction("fcr_first")
    about = {"prequalification_id": Prequalification.objects.get().pk, "reason": "Fault"}

    def race(count):
        auction = Auction.objects.get(market="fcr_first", day=days(count))
        given = {"actor": market.staff, "first_day": days(count), "now": NOW}
        return sending(market, auction, 1), partial(revoke_prequalification, **about, **given)

    assert overtaking(*race(5)).last_day == days(4)
    assert overtaking(*reversed(race(4))).rule == "QUAL-2"
    bid, revoke = race(3)
    *sent, revoked = together(bid, bid, bid, revoke)
    assert revoked.last_day == days(2)
    assert Submission.objects.count() == 1 + 3 - len(refusals(sent))
