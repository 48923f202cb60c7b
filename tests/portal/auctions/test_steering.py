"""What staff do with an auction as a whole."""

from datetime import timedelta

import pytest

from portal.auctions import schedule, steering
from portal.auctions.inputs import DEMAND, InputKey, set_standing_inputs
from portal.auctions.models import BidResult, Notice
from portal.auctions.queries import public_hours
from portal.core.models import Notification
from portal.core.refusals import Conflict, Refused
from portal.markets.models import PriceSeries
from portal.obligations.models import Award
from settlement.periods import day_start, to_utc
from tests.auctions import DELIVERY, SECOND
from tests.market import NOW
from tests.portal.auctions.lifecycle import two_bidders, up

HOUR = timedelta(hours=1)


@pytest.fixture
def market():
    return two_bidders()


def test_a_preview_gives_the_result_and_changes_nothing(market):
    market.demand("mfrr_up", "SE3", 25)
    told = Notification.objects.count()

    preview = market.steer(steering.preview_result, NOW)
    assert market.steer(steering.preview_result, NOW) == preview
    market.work(NOW)

    preview.refresh_from_db()
    market.sale.refresh_from_db()
    assert (preview.state, preview.paid_cents, len(preview.alerts)) == ("done", 16_740, 1)
    assert (market.state, market.sale.clearing, Notification.objects.count()) == (
        "open",
        None,
        told,
    )
    assert not any(model.objects.exists() for model in (Award, BidResult, PriceSeries))
    assert {row.price_cents for row in public_hours(market.sale)} == {None}


def test_a_preview_names_the_inputs_that_it_lacks(market):
    values = {InputKey("frr", DEMAND, "SE1", "afrr_up"): [None] * 24}
    set_standing_inputs(
        actor=market.staff, market="frr", first_day=DELIVERY, values=values, now=NOW
    )

    with pytest.raises(Refused, match="Demand aFRR up, SE1"):
        market.steer(steering.preview_result, NOW)


def test_a_published_auction_has_no_preview_not_even_one_that_was_queued_before(market):
    market.review_results()
    market.close(market.sale)
    queued = market.steer(steering.preview_result)
    market.steer(steering.publish_result)

    market.work(NOW)

    queued.refresh_from_db()
    assert (queued.state, market.state) == ("refused", "cleared")
    with pytest.raises(Conflict):
        market.steer(steering.preview_result)


@pytest.mark.rule("BID-1")
def test_a_gate_is_extended_to_after_the_old_one_and_before_delivery(market):
    gate, delivery = market.sale.closes_at, to_utc(day_start(DELIVERY))

    for closes_at in (gate, delivery):
        with pytest.raises(Refused, match="Give a time after"):
            market.steer(steering.extend_gate, NOW, closes_at=closes_at)
    for closes_at in (gate + SECOND, delivery - SECOND):
        market.steer(steering.extend_gate, NOW, closes_at=closes_at, reason="A network fault")

    assert market.sale.closes_at == delivery - SECOND < market.sale.results_due_at
    assert "A network fault" in market.told("auction.extended", "Beta")[0]
    assert Notice.objects.filter(auction=market.sale).count() == 2


def test_an_auction_in_review_opens_again_and_clears_with_the_new_bids(market):
    market.review_results()
    now = market.close(market.sale)
    seen = market.sale.clearing_id

    market.steer(steering.extend_gate, now, closes_at=now + HOUR)
    schedule.open_auctions(now)
    market.offer("Beta", up(15, 1), now=now + HOUR - SECOND)
    market.close(market.sale)

    with pytest.raises(Conflict, match="Another result has taken the place"):
        market.steer(steering.publish_result, clearing_id=seen)
    market.steer(steering.publish_result, clearing_id=market.sale.clearing_id)
    assert market.won() == {"Beta": 15}


@pytest.mark.rule("PUB-1")
def test_a_withdrawn_result_leaves_ledger_and_public_until_a_new_one_is_published(market):
    now = market.close(market.sale)
    first = market.sale.clearing

    market.steer(steering.withdraw_result, reason="The demand was wrong")
    schedule.close_auctions(now + HOUR)
    assert (market.state, market.won(), BidResult.objects.count()) == ("held", {}, 0)
    assert {row.price_cents for row in public_hours(market.sale)} == {None}
    assert "The demand was wrong" in market.told("auction.withdrawn", "Alpha")[0]

    market.demand("mfrr_up", "SE3", 8)
    market.clear_again()
    assert market.won() == {}
    market.steer(steering.publish_result)

    first.refresh_from_db()
    assert (market.won(), first.state, Award.objects.count()) == ({"Alpha": 8}, "withdrawn", 3)
    assert {row.price_cents for row in public_hours(market.sale)} == {None, 513}
    assert "0 of your 1 bid won" in market.told("auction.result", "Beta")[1]
    assert "A new result" in market.sale.notices.first().text


def test_each_step_is_refused_in_a_state_that_it_does_not_fit(market):
    def refuses(*operations, **more):
        for operation in operations:
            with pytest.raises(Conflict):
                market.steer(operation, **more)

    refuses(steering.publish_result, steering.withdraw_result, steering.clear_again)
    refuses(steering.end_fallback)
    market.close(market.sale)
    refuses(steering.publish_result, steering.clear_again, steering.begin_fallback)
    refuses(steering.extend_gate, closes_at=market.sale.results_due_at)

    assert market.won() == {"Alpha": 10, "Beta": 5}
