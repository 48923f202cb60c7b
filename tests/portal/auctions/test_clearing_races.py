"""Ticks, workers and staff that really act together, each on a connection of its own."""

from functools import partial

import pytest

from portal.auctions import schedule, steering
from portal.auctions.clearing import execute_clearing
from portal.auctions.models import Auction, Intervention, Notice
from portal.core import jobs
from portal.core.refusals import Refused
from tests.auctions import DELIVERY
from tests.market import NOW
from tests.portal.auctions.lifecycle import two_bidders
from tests.portal.runs.test_races import together

pytestmark = [pytest.mark.postgres, pytest.mark.django_db(transaction=True)]


@pytest.fixture
def market(monkeypatch):
    monkeypatch.setattr(jobs, "send_task", lambda *arguments: None)
    return two_bidders()


def test_simultaneous_ticks_and_workers_give_one_result(market):
    market.set_parameter("frr_gate", 8 * 60, since=DELIVERY)
    together(*[partial(schedule.open_auctions, NOW)] * 3)
    now = Auction.objects.get(pk=market.sale.pk).closes_at + schedule.GRACE

    together(*[partial(schedule.open_auctions, now), partial(schedule.close_auctions, now)] * 2)
    together(*[partial(execute_clearing, market.sale.clearings.get().pk, now=now)] * 3)

    assert market.won() == {"Alpha": 10, "Beta": 5}
    assert len(market.told("auction.result", "Alpha")) == 1
    assert Notice.objects.filter(auction=market.sale).count() == 1


def test_of_two_who_publish_at_once_one_is_refused(market):
    market.review_results()
    now = market.close(market.sale)
    publish = partial(
        steering.publish_result, actor=market.staff, auction_id=market.sale.pk, now=now
    )

    answers = together(publish, publish)

    assert sum(isinstance(answer, Refused) for answer in answers) == 1
    assert market.won() == {"Alpha": 10, "Beta": 5}


def test_a_rejection_that_races_the_worker_either_counts_or_is_refused(market):
    now = market.sale.closes_at + schedule.GRACE
    schedule.close_auctions(now)

    together(
        partial(execute_clearing, market.sale.clearings.get().pk, now=now),
        partial(market.intervene, market.bids_of("Alpha")[0]),
    )

    is_rejected = Intervention.objects.exists()
    assert market.won() == ({"Beta": 10} if is_rejected else {"Alpha": 10, "Beta": 5})
