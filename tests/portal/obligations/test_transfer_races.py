"""Transfers that really arrive together, each on a connection of its own."""

from functools import partial

import pytest

from portal.core import jobs
from portal.core.refusals import Refused
from portal.markets.days import open_days, version_of
from portal.obligations.buybacks.buying import buy_back
from portal.obligations.models import Buyback, Transfer
from portal.obligations.transfers import agreeing, correcting, due, moving, reporting
from tests import obligations
from tests.auctions import DELIVERY, SECOND
from tests.entry import days, document
from tests.obligations import EVE, moment, portion
from tests.portal.obligations.handing import NO1, award, mfrr, state
from tests.portal.runs.test_races import together

pytestmark = [
    pytest.mark.postgres,
    pytest.mark.django_db(transaction=True),
    pytest.mark.rule("OBL-1"),
]


@pytest.fixture(autouse=True)
def _tests_play_the_worker(monkeypatch):
    monkeypatch.setattr(jobs, "send_task", lambda *arguments: None)


@pytest.fixture
def market():
    return obligations.sweden()


def ready(market, name, operation, now=EVE, **more):
    """The actor is looked up beforehand, so that the operations begin at the same moment."""
    return partial(operation, actor=market.actor(name), now=now, **more)


def offering(market, giver, receiver, what, **more):
    about = {"portion": what, "receiver_id": market.party(receiver).pk}
    return ready(market, giver, agreeing.offer_transfer, **about, **more)


def confirming(market, transfer, **more):
    name = transfer.receiver.name
    return ready(market, name, agreeing.confirm_transfer, transfer_id=transfer.pk, **more)


def succeeded(results):
    return [result for result in results if not isinstance(result, Refused)]


def test_of_twenty_attempts_to_give_the_same_megawatts_away_one_succeeds(market):
    def attempts(what):
        return [
            offering(market, "Alpha", "Beta", what),
            offering(market, "Alpha", "Gamma", what, to_zone="SE2"),
            ready(market, "Alpha", buy_back, portion=what),
            ready(market, "Alpha", moving.move_delivery, portion=what, to_zone="SE4"),
            offering(market, None, "Beta", what, call=market.call("Alpha"), is_confirmed=True),
        ]

    [offer] = succeeded(together(*attempts(portion(12, 2, 2))[:2] * 10))
    assert len(succeeded(together(*[confirming(market, offer)] * 20))) == 1
    assert market.owed("Alpha", 2, 2) == [0, 0]
    assert len(succeeded(together(*attempts(portion(12, 4, 2))[:3] * 7))) == 1
    assert len(succeeded(together(*attempts(portion(12, 6, 2)) * 4))) == 1
    assert Transfer.objects.count() + Buyback.objects.count() == 3


@pytest.mark.parametrize("are_open", [False, True])
def test_opposite_transfers_do_not_deadlock(market, are_open):
    hours, both_days = range(21, 27), (DELIVERY, days(4))
    for name in ("Alpha", "Beta"):
        award(market, name, portion(10, 21, 6))
    if are_open:
        open_days(market.tso.pk, both_days)
    offers = together(
        *(offering(market, "Alpha", "Beta", portion(7, n, 1)) for n in hours),
        *(offering(market, "Beta", "Alpha", portion(4, n, 1)) for n in reversed(hours)),
    )
    confirmed = together(*(confirming(market, offer) for offer in offers))

    assert [transfer.state for transfer in confirmed] == ["confirmed"] * 12
    assert (market.owed("Alpha", 21), market.owed("Beta", 21)) == ([7] * 6, [13] * 6)
    assert [version_of(market.tso.pk, day) for day in both_days] == [6 * are_open] * 2


def test_bsps_that_change_two_open_days_in_opposite_order_do_not_deadlock(market):
    for name, zone in (("Beta", "SE3"), ("Gamma", "SE2")):
        award(market, name, portion(10, 23, 2, zone=zone))
    award(market, "Alpha", portion(10, 23, 2))
    open_days(market.tso.pk, (DELIVERY, days(4)))
    midnight = f"{days(4)} 00:00"
    lines = [
        f"Alpha,Beta,fcr_d_up,SE3,{midnight},{days(4)} 01:00,{{}}",
        f"Beta,Alpha,fcr_d_up,SE3,{DELIVERY} 23:00,{midnight},{{}}",
    ]
    for total in range(1, 6):
        text = "\n".join(["from_bsp,to_bsp,product,from_zone,start,end,mw", *lines])
        file = document("transfers.csv", content=text.format(total, total).encode())
        results = together(
            *(
                ready(market, n, reporting.report_transfer_file, file=file)
                for n in ("Alpha", "Beta")
            ),
            ready(market, "Gamma", buy_back, portion=portion(1, 23, 2, zone="SE2")),
        )
        assert len(succeeded(results)) == 3
    assert (market.owed("Alpha", 23, 2), market.owed("Beta", 23, 2)) == ([15, 5], [5, 15])
    assert market.owed("Gamma", 23, 2, zone="SE2") == [5, 5]


def test_two_givers_cannot_together_fill_a_receiver_above_its_volume(market):
    award(market, "Gamma", portion(12, zone="SE2"))
    offers = [
        market.offer(giver, "Beta", portion(12, n, 1, zone=zone), to_zone="SE3")
        for n in range(2, 8)
        for giver, zone in (("Alpha", "SE3"), ("Gamma", "SE2"))
    ]
    assert len(succeeded(together(*(confirming(market, offer) for offer in offers)))) == 6
    assert market.owed("Beta") == [12] * 6


def test_a_confirmation_meets_a_withdrawal_or_the_lapse(market):
    for number in range(2, 8):
        offer = market.offer("Alpha", "Beta", portion(12, number, 1))
        withdrawing = ready(market, "Alpha", agreeing.withdraw_transfer, transfer_id=offer.pk)
        [winner] = succeeded(together(confirming(market, offer), withdrawing))
        assert state(offer) == winner.state
        assert market.owed("Beta", number, 1) == [12 if winner.state == "confirmed" else 0]

    award(market, "Alpha", portion(5, 10, 4))
    for number in range(10, 14):
        offer, closes = market.offer("Alpha", "Beta", portion(5, number, 1)), moment(number + 2)
        lapsing = partial(due.lapse_hours, closes + due.GRACE)
        together(confirming(market, offer, now=closes - SECOND), lapsing)
    assert market.owed("Beta", 10, 4) == [5] * 4


def test_a_refusal_meets_the_confirmation_of_an_onward_transfer():
    market = obligations.norway()
    for number in range(2, 8):
        first = market.transfer("Alpha", "Beta", mfrr(12, number, 1))
        onward = market.offer("Beta", "Gamma", mfrr(12, number, 1))
        about = {"transfer_id": first.pk, "reason": "A bottleneck"}
        together(
            ready(market, None, correcting.refuse_transfer, **about), confirming(market, onward)
        )
        assert (state(first), state(onward)) == ("refused", "reversed")
    owed = [market.owed(name, **NO1) for name in ("Alpha", "Beta", "Gamma")]
    assert owed == [[12] * 6, [0] * 6, [0] * 6]
