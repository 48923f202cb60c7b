import pytest
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.activation import extending
from portal.activation.models.orders import Order
from portal.activation.orders import changing, ordering, placing
from portal.activation.orders.answering import confirm_order
from portal.activation.orders.placing import Draft
from portal.core.models import Notification
from portal.core.refusals import Conflict
from portal.resources.models import Resource
from settlement.activation.offers import BidKind, Bundle
from settlement.codes import ActivationKind
from tests.activation import NOON, energy_offer
from tests.entry import TODAY, mw
from tests.market import NOW, totals
from tests.portal.orders.rooms import at, minutes, refusal

pytestmark = pytest.mark.rule("ACT-5")


@pytest.fixture
def sent(monkeypatch):
    """Each message's orders, as their id, revision and end."""
    messages = []

    def note(orders, now):
        messages.append([(order.pk, order.revision, order.end) for order in orders])

    monkeypatch.setattr(extending, "order_hooks", [note])
    return messages


def test_a_direct_order_is_sent_told_and_paid_to_the_end_of_the_next_quarter(sweden, sent):
    sweden.price_the_day()
    order = sweden.direct(sweden.offered(), 12, at(1, 30))
    assert (minutes(order), order.kind, order.brp.name) == ((9, 30), "direct", "Balance")
    assert (order.answer_by, sent) == (at(3, 30), [[(order.pk, 1, at(30))]])
    assert Notification.objects.filter(party_id=order.party_id, url=order.get_absolute_url())
    # 12 MW for 21 minutes, at the bid's 50.00.
    assert totals(sweden.settle(TODAY))["Alpha"] == 21_000


def test_a_bid_is_ordered_directly_only_while_the_start_falls_in_its_quarter(sweden):
    bid = sweden.offered()
    for late_or_early in (at(-7, -31), at(7, 30)):
        assert "from 11:52:30 to 12:07:29" in refusal(sweden.direct, bid, 1, late_or_early).message
    assert minutes(sweden.direct(bid, 1, at(-7, -30))) == (0, 30)
    assert minutes(sweden.direct(bid, 1, at(7, 29))) == (15, 30)


def test_an_order_needs_staff_a_reason_and_a_bid_that_stands(sweden):
    replaced = sweden.offered(reference="A")
    bid = sweden.offered(reference="A", euros=51)
    assert "replaced" in refusal(sweden.direct, replaced).message
    assert refusal(sweden.direct, bid, reason=" ").field == "reason"
    with pytest.raises(PermissionDenied):
        sweden.do(ordering.order_bid, by="Alpha", bid_id=bid.pk)
    assert not Order.objects.exists()


def test_the_volume_keeps_to_the_minimum_the_step_and_what_is_left(sweden, norway):
    bid = sweden.offered(20, min_mw=5)
    for megawatts in (4, 5.5, 21):
        assert "5 to 20 MW, in steps of 1" in refusal(sweden.direct, bid, megawatts).message
    assert [sweden.direct(bid, m).watts for m in (5, 1, None)] == [mw(5), mw(1), mw(14)]
    assert "ordered already" in refusal(sweden.direct, bid, 1).message
    fine = norway.offered()
    assert refusal(norway.direct, fine, 0.15).field == "mw"
    assert norway.direct(fine, 0.1).watts == 100_000


def test_sending_the_same_form_twice_orders_once(sweden):
    bid = sweden.offered()
    sweden.direct(bid, 5, seen_w=0)
    assert isinstance(refusal(sweden.direct, bid, 5, seen_w=0), Conflict)


@pytest.mark.rule("PRICE-1")
def test_only_congestion_passes_a_cheaper_bid_and_only_that_is_congestion(sweden):
    cheap, dear = sweden.offered(euros=50), sweden.offered(euros=50.01, by="Beta", zone="SE1")
    assert f"Bid {cheap.pk} is cheaper" in refusal(sweden.direct, dear, 1).message
    assert sweden.direct(dear, 1, purpose="congestion").purpose == "congestion"
    assert sweden.direct(cheap, purpose="congestion").purpose == "balancing"
    assert sweden.direct(dear, 1).purpose == "balancing"


def test_price_order_is_the_zones_and_leaves_out_what_could_not_be_taken(sweden):
    sweden.offered(euros=40, by="Beta", zone="SE2")
    sweden.offered(euros=41, kind=BidKind.SCHEDULED)
    sweden.offered(10, 42, min_mw=10)
    bid = sweden.offered(euros=50)
    assert refusal(sweden.direct, bid, 10).field == "purpose"
    assert sweden.direct(bid, 9).purpose == "balancing"


def test_the_dearest_down_bid_comes_first(sweden):
    low, high = (sweden.offered(euros=euros, product="mfrr_down") for euros in (10, 20))
    assert refusal(sweden.direct, low).field == "purpose"
    assert sweden.direct(high).price_cents == 2_000


def test_a_volume_is_taken_in_price_order_whole_or_not_at_all(sweden, sent):
    figures = [(10, 40, None), (8, 41, 8), (20, 42, None)]
    first, _too_large, third = (sweden.offered(m, euros, min_mw=n) for m, euros, n in figures)
    asked = {"product": "mfrr_up", "zone": "SE1"}
    assert "give 38 MW" in refusal(sweden.do, ordering.order_volume, w=mw(39), **asked).message
    assert refusal(sweden.do, ordering.order_volume, w=mw(1.5), **asked).field == "mw"
    orders = sweden.do(ordering.order_volume, w=mw(17), **asked)
    assert [(order.bid, order.watts) for order in orders] == [(first, mw(10)), (third, mw(7))]
    assert len(sent) == 1


@pytest.mark.rule("ACT-2")
def test_an_exclusive_group_gives_one_bid(sweden):
    one, other = sweden.bundled(Bundle.EXCLUSIVE, (10, 50), (20, 50))
    sweden.direct(one, 1)
    assert "exclusive" in refusal(sweden.direct, other).message


@pytest.mark.rule("ACT-2")
def test_the_parts_of_a_bid_come_in_their_order(sweden):
    first, second = sweden.bundled(Bundle.MULTIPART, (10, 50), (20, 60))
    sweden.direct(first, 9)
    assert "cheaper part" in refusal(sweden.direct, second, purpose="congestion").message
    sweden.direct(first, 1)
    assert sweden.direct(second).watts == mw(20)


@pytest.mark.rule("ACT-2")
def test_an_inclusive_group_starts_and_stops_together(norway):
    one, _other = norway.bundled(Bundle.INCLUSIVE, (10, 50), (20, 50))
    assert "ordered whole" in refusal(norway.direct, one, 5).message
    order = norway.direct(one)
    norway.do(changing.deactivate_early, at(15), order_id=order.pk)
    assert sorted(Order.objects.values_list("watts", "end")) == [(mw(10), at(18)), (mw(20), at(18))]


@pytest.mark.rule("ACT-2")
def test_a_unit_that_runs_on_is_not_ordered_again_through_its_next_bid(sweden):
    this, following = (sweden.offered(number=number, technical_link="T") for number in (0, 1))
    sweden.direct(this)
    assert refusal(sweden.direct, following, now=at(15)).rule == "ACT-2"


def test_a_period_shift_needs_its_attribute_and_without_a_price_takes_day_ahead(sweden):
    bid = sweden.offered(euros=None, kind=BidKind.PERIOD_SHIFT, shifts_end=True)
    assert refusal(sweden.direct, bid, now=at(-8), way="shift_start").field == "way"
    assert "Import it" in refusal(sweden.direct, bid, way="shift_end").message
    sweden.price_the_day(31)
    assert refusal(sweden.direct, bid, now=at(2, 31), way="shift_end").field == "way"
    order = sweden.direct(bid, now=at(2, 30), way="shift_end")
    assert (order.kind, minutes(order), order.price_cents) == ("period_shift", (10, 15), 3_100)


def test_faster_activation_is_norways_and_for_congestion(sweden, norway):
    asked = {"way": "faster", "purpose": "congestion"}
    assert "no activation of the kind" in refusal(sweden.direct, sweden.offered(), **asked).message
    assert "not open" in refusal(norway.direct, norway.offered(), **asked).message
    fast = norway.offered(activation_s=180)
    assert refusal(norway.direct, fast, way="faster").field == "purpose"
    order = norway.direct(fast, **asked)
    assert (order.kind, order.purpose, minutes(order)) == ("faster", "congestion", (3, 30))


@pytest.mark.rule("PRICE-4")
def test_a_skipped_bid_is_passed_earns_nothing_and_keeps_dearer_ones_from_the_price(sweden, sent):
    sweden.price_the_day()
    cheap, dear = sweden.offered(euros=40), sweden.offered(euros=60, by="Beta", zone="SE1")
    assert refusal(sweden.do, ordering.skip_bid, at(-45, -1), bid_id=cheap.pk).rule == "ACT-1"
    skip = sweden.do(ordering.skip_bid, at(-45), bid_id=cheap.pk)
    assert (skip.answer_by, sent) == (None, [])
    assert "skipped" in refusal(sweden.do, ordering.skip_bid, bid_id=cheap.pk).message
    assert "skipped" in refusal(sweden.direct, cheap).message
    sweden.direct(dear, 4, at(-7, -30))
    paid = totals(sweden.settle(TODAY))
    assert (paid.get("Alpha", 0), paid["Beta"]) == (0, 12_000)
    sweden.do(changing.cancel_order, order_id=skip.pk)
    assert sweden.assessed(cheap).is_available
    assert sweden.changed_days() == [str(TODAY)]


def test_a_call_is_entered_afterwards_whatever_the_price_order_and_is_not_sent(sweden, sent):
    sweden.offered(euros=40)
    bid = sweden.offered(euros=60)

    def enter(called_at=None, **more):
        given = {"bid_id": bid.pk, "called_at": called_at or at(), "w": mw(5)} | more
        return sweden.do(ordering.enter_call, at(60), **given)

    assert refusal(enter, at(61)).field == refusal(enter, at(-46)).field == "called_at"
    assert refusal(enter, at(16)).field == "called_at"
    assert refusal(enter, at(10)).field == refusal(enter, start=at(0, -1)).field == "start"
    assert refusal(enter, end=at(30, 1)).field == refusal(enter, end=at(8)).field == "end"
    order = enter()
    assert (minutes(order), order.channel, order.ordered_at) == ((8, 30), "telephone", at())
    assert minutes(enter(at(10), start=at(11), end=at(20))) == (11, 20)
    assert minutes(enter(at(-10), way="scheduled")) == (0, 15)
    assert "1 to 5 MW" in refusal(enter, w=mw(6)).message
    assert (order.answer_by, sent) == (None, [])


def test_an_early_deactivation_is_a_revision_that_asks_for_a_new_answer(norway, sent):
    order = norway.direct(norway.offered())
    confirm_order(actor=norway.actor("Alpha"), order_id=order.pk, now=at())

    def deactivate(now):
        return norway.do(changing.deactivate_early, now, order_id=order.pk)

    assert "Cancel it" in refusal(deactivate, at(5)).message
    assert "anyway" in refusal(deactivate, at(26, 1)).message
    assert minutes(deactivate(at(26))) == (8, 29)
    order.refresh_from_db()
    assert (order.answer, order.answer_by, sent[1:]) == ("", at(28), [[(order.pk, 2, at(29))]])


def test_an_activation_by_telephone_is_ended_by_telephone(sweden, sent):
    order = sweden.do(ordering.enter_call, bid_id=sweden.offered().pk, called_at=at())
    asked = {"now": at(40), "order_id": order.pk}
    assert refusal(sweden.do, changing.deactivate_early, **asked).field == "called_at"
    assert minutes(sweden.do(changing.deactivate_early, called_at=at(12), **asked)) == (8, 15)
    assert sent == []


def test_a_confirmed_order_can_be_cancelled_until_it_starts(sweden, sent):
    bid = sweden.offered()
    order = sweden.direct(bid)
    confirm_order(actor=sweden.actor("Alpha"), order_id=order.pk, now=at())
    assert "owed" in refusal(sweden.do, changing.cancel_order, at(8), order_id=order.pk).message
    sweden.do(changing.cancel_order, at(7), order_id=order.pk)
    assert sent[1:] == [[(order.pk, 2, at(30))]]
    assert "cancelled" in refusal(sweden.do, changing.cancel_order, order_id=order.pk).message
    assert sweden.direct(bid, now=at(7)).watts == bid.watts


@pytest.mark.rule("ACT-10")
def test_mfrr_d_starts_five_minutes_on_and_is_classed_by_staff_in_any_order(norway):
    norway.offered(euros=40, product="mfrr_d_up")
    bid = norway.offered(euros=90, product="mfrr_d_up")
    assert refusal(norway.direct, bid, now=at(10)).field == "way"
    orders = [norway.direct(bid, 10, at(2), purpose=own) for own in ("balancing", "congestion")]
    assert [(minutes(o), o.purpose) for o in orders] == [
        ((7, 30), "balancing"),
        ((7, 30), "congestion"),
    ]


@pytest.mark.rule("ACT-10")
def test_mfrr_d_times_are_corrected_within_the_longest_and_a_later_stop_deviates(norway):
    order = norway.direct(norway.offered(product="mfrr_d_up"))

    def correct(start, stop, now=None, by="Alpha", pk=order.pk):
        given = {"order_id": pk, "start": start, "stop": stop}
        return norway.do(changing.correct_times, now or at(60), by, **given)

    for start in (at(0, -1), at(15, 1)):
        assert refusal(correct, start, at(30)).field == "start"
    for stop in (at(29, 59), at(60, 1)):
        assert refusal(correct, at(5), stop).field == "stop"
    within, beyond = correct(at(15), at(45)), correct(at(), at(45, 1))
    assert (minutes(within), within.overrun_s) == ((15, 45), 0)
    assert (minutes(beyond), beyond.overrun_s) == ((0, 45), 1)
    assert (beyond.asked_start, beyond.asked_end) == (at(5), at(30))
    assert Notification.objects.filter(party_id=None, text__contains="deviation").count() == 1

    closes = at((12 * 24 + 12) * 60)
    correct(at(6), at(31), at((12 * 24 + 12) * 60, -1))
    assert "closed" in refusal(correct, at(6), at(32), closes).message
    assert minutes(correct(at(6), at(32), closes, by=None)) == (6, 32)
    ordinary = norway.direct(norway.offered())
    assert "mFRR-D" in refusal(correct, at(8), at(30), pk=ordinary.pk).message


def test_an_order_lies_with_the_brp_and_the_side_that_have_most_of_the_volume(sweden):
    bid = sweden.offered()
    bid.group_id = None
    sweden.admit("Larger", ("brp",))
    big = sweden.resource("Alpha", "Mill", "Larger", up_w=mw(101))
    sweden.prequalify(big, "mfrr_up", 101)
    assert (sweden.order(bid, 1).brp.name, sweden.order(bid, 1).side) == ("Larger", "production")
    Resource.objects.filter(pk=big.pk).update(technology="consumption")
    assert sweden.order(bid, 1).side == "consumption"
    bid.refresh_from_db()
    assert sweden.order(bid, 1).brp.name == "Balance"


def test_many_orders_take_the_queries_of_one(sweden, sent):
    bids = sweden.energy_bids("Alpha", *(energy_offer("SE1", 1, 50 + n) for n in range(20)))
    drafts = [Draft(bid, ActivationKind.SCHEDULED, NOON, NOON + 900, mw(1), 1) for bid in bids]
    counts = []
    for some in (drafts[:1], drafts[1:]):
        with CaptureQueriesContext(connection) as queries:
            placing.place_orders(actor=sweden.staff, drafts=some, now=NOW)
        counts.append(len(queries))
    assert counts[0] == counts[1]
    assert [len(message) for message in sent] == [1, 19]
