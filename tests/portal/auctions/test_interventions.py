"""Staff set bids aside, ask about them, and buy what did not win."""

import pytest
from django.core.exceptions import ObjectDoesNotExist

from portal.auctions import interventions, steering
from portal.core.refusals import Conflict, Refused
from tests.auctions import SECOND
from tests.entry import mw
from tests.market import NOW
from tests.portal.auctions.lifecycle import two_bidders, up


@pytest.fixture
def market():
    return two_bidders()


def lift(market, measure):
    return interventions.lift_intervention(
        actor=market.staff, intervention_id=measure.pk, reason="It has passed", now=NOW
    )


@pytest.mark.rule("CLR-6")
@pytest.mark.parametrize(
    ("kind", "available_w", "won", "words"),
    [
        ("rejected", mw(6), {"Beta": 10}, "rejected it"),
        ("unavailable", None, {"Beta": 10}, "made it unavailable"),
        ("unavailable", mw(6), {"Alpha": 6, "Beta": 9}, "all but 6 MW"),
        ("unavailable", mw(5), {"Beta": 10}, "all but 5 MW"),
    ],
)
def test_a_bid_is_set_aside_and_only_its_bsp_reads_why(market, kind, available_w, won, words):
    market.offer("Alpha", up(10, 5, min_mw=6))
    market.intervene(market.bids_of("Alpha")[0], kind, available_w=available_w)

    market.close(market.sale)

    reason = market.bids_of("Alpha")[0].result.reason
    assert (market.won(), words in reason, "A bottleneck" in reason) == (won, True, True)
    assert "A bottleneck" in market.told("intervention.made", "Alpha")[0]
    assert market.told("intervention.made", "Beta") == []


@pytest.mark.rule("CLR-6")
def test_what_stays_available_is_less_than_the_bid_and_on_the_step(market):
    [bid] = market.bids_of("Alpha")

    for figure, words in ((10, "less than the bid's 10 MW"), (8.5, "not a multiple of 1 MW")):
        with pytest.raises(Refused, match=words):
            market.intervene(bid, "unavailable", available_w=mw(figure))

    assert market.intervene(bid, "unavailable", available_w=mw(9)).available_w == mw(9)


def test_the_whole_day_covers_the_bsps_other_hours_and_the_tightest_measure_counts(market):
    market.demand("mfrr_up", "SE3", 15, 15, 15)
    market.offer("Alpha", up(10, 5), up(10, 5, 1), up(2, 5, 2))
    bids = market.bids_of("Alpha")
    market.intervene(bids[1], "unavailable", available_w=mw(1))
    market.intervene(bids[0], "unavailable", available_w=mw(5), whole_day=True)

    market.close(market.sale)

    assert [bid.result.watts for bid in market.bids_of("Alpha")] == [mw(5), mw(1), mw(2)]


def test_a_lifted_measure_has_no_effect(market):
    measure = lift(market, market.intervene(market.bids_of("Alpha")[0]))

    market.close(market.sale)

    assert market.won() == {"Alpha": 10, "Beta": 5}
    assert "It has passed" in market.told("intervention.lifted", "Alpha")[0]
    with pytest.raises(Conflict):
        lift(market, measure)


def test_a_published_result_has_to_be_withdrawn_before_a_measure_is_taken_or_lifted(market):
    [alpha], [beta] = market.bids_of("Alpha"), market.bids_of("Beta")
    measure = market.intervene(alpha)
    market.close(market.sale)

    for attempt in (lambda: market.intervene(beta), lambda: lift(market, measure)):
        with pytest.raises(Refused, match="Withdraw it first"):
            attempt()
    assert market.intervene(beta, "price").state == "asked"
    market.steer(steering.withdraw_result)

    assert lift(market, measure).state == "lifted"


def test_a_bid_that_was_replaced_cannot_be_chosen_and_staff_hear_of_the_new_one(market):
    [bid] = market.bids_of("Alpha")
    market.intervene(bid)

    market.offer("Alpha", up(10, 5.14))

    assert "Alpha has replaced bids" in market.told("intervention.replaced")[0]
    with pytest.raises(Conflict):
        market.intervene(bid)


@pytest.mark.rule("CLR-6")
def test_a_split_is_demanded_until_the_gate_and_answered_by_its_bsp_alone(market):
    [bid], gate = market.bids_of("Alpha"), market.sale.closes_at
    with pytest.raises(Refused, match="Extend the gate first"):
        market.intervene(bid, "split", now=gate)
    measure = market.intervene(bid, "split", now=gate - SECOND)

    def answer(name):
        return interventions.answer_intervention(
            actor=market.actor(name), intervention_id=measure.pk, answer="One turbine", now=gate
        )

    with pytest.raises(ObjectDoesNotExist):
        answer("Beta")
    assert answer("Alpha").state == "answered"
    with pytest.raises(Conflict):
        answer("Alpha")
    market.close(market.sale)

    assert "One turbine" in market.told("intervention.answered")[0]
    assert market.won()["Alpha"] == 10


@pytest.mark.rule("CLR-6")
def test_staff_buy_at_most_what_a_bid_did_not_win_and_that_sets_no_price(market):
    def buy(name, figure):
        about = {"volume_w": mw(figure), "price_cents": 2_000, "reason": "An outage", "now": NOW}
        interventions.buy_bid(actor=market.staff, bid_id=market.bids_of(name)[0].pk, **about)

    with pytest.raises(Refused, match="published result"):
        buy("Beta", 1)
    market.close(market.sale)
    for name, figure in (("Alpha", 1), ("Beta", 6)):
        with pytest.raises(Refused, match="did not win"):
            buy(name, figure)
    buy("Beta", 5)

    assert (market.won(), market.price()) == ({"Alpha": 10, "Beta": 10}, 837)
