import pytest

from portal.activation.models.orders import Restriction
from portal.activation.orders import ordering, restricting, starting
from portal.core.models import Notification
from tests.entry import TODAY, days
from tests.entry import at as on
from tests.market import NOW
from tests.portal.orders.rooms import at, refusal

CONGESTION = "causes_congestion"


@pytest.mark.rule("ACT-7")
def test_sweden_bars_for_congestion_only_and_publishes_it(sweden, norway):
    bid = sweden.offered()
    assert refusal(sweden.do, restricting.bar_bid, bid_id=bid.pk, ground="error").field == "ground"
    swedish = sweden.do(restricting.bar_bid, bid_id=bid.pk, ground=CONGESTION)
    norway.do(restricting.bar_bid, bid_id=norway.offered().pk, ground="error")
    assert list(Restriction.objects.published()) == [swedish]
    [bar] = sweden.assessed(bid).bars
    assert (bar.rule, bar.cause.is_the_bsps) == ("ACT-7", False)
    assert refusal(sweden.direct, bid, purpose="congestion").rule == "ACT-7"
    assert Notification.objects.filter(party_id=bid.party_id, url=swedish.get_absolute_url())


@pytest.mark.rule("ACT-7")
def test_a_bar_follows_its_bid_when_that_is_sent_again_until_it_is_lifted(sweden):
    asked = {"bid_id": sweden.offered(reference="A").pk, "ground": CONGESTION}
    bar = sweden.do(restricting.bar_bid, NOW, **asked)
    assert "already" in refusal(sweden.do, restricting.bar_bid, NOW, **asked).message
    again, other = sweden.offered(euros=45, reference="A"), sweden.offered()
    assert [sweden.assessed(bid).is_available for bid in (again, other)] == [False, True]
    sweden.do(restricting.lift_restriction, at(1), restriction_id=bar.pk)
    assert [sweden.assessed(again, now).is_available for now in (at(), at(1))] == [False, True]
    assert refusal(sweden.do, restricting.lift_restriction, restriction_id=bar.pk).rule == "ACT-7"


@pytest.mark.rule("ACT-7")
def test_a_bid_is_barred_until_its_period_is_over_and_not_after(sweden):
    asked = {"bid_id": sweden.offered().pk, "ground": CONGESTION}
    assert "over" in refusal(sweden.do, restricting.bar_bid, at(15), **asked).message
    assert sweden.do(restricting.bar_bid, at(14, 59), **asked).end == at(15)


@pytest.mark.rule("ACT-7")
def test_a_bar_on_an_object_holds_for_its_bids_in_that_time_and_direction(sweden):
    bid = sweden.offered()
    asked = {"party_id": bid.party_id, "product": "mfrr_up", "zone": "SE1", "group": bid.group}
    asked |= {"start": at(), "end": at(30), "ground": CONGESTION}
    for field, value in (
        ("group", "Elsewhere"),
        ("zone", "NO1"),
        ("product", "fcr_n"),
        ("start", at(-15)),
        ("end", at(31)),
        ("end", at()),
    ):
        assert refusal(sweden.do, restricting.bar_bids, **asked | {field: value}).field == field
    sweden.do(restricting.bar_bids, **asked)
    later = [sweden.offered(number=number) for number in (1, 2)]
    others = [sweden.offered(euros=10, product="mfrr_down"), sweden.offered(by="Beta", zone="SE1")]
    barred = [not sweden.assessed(own).is_available for own in (bid, *later, *others)]
    assert barred == [True, True, False, False, False]


@pytest.mark.rule("ACT-7")
def test_a_bid_that_is_kept_for_congestion_is_ordered_for_that_alone(sweden):
    bid = sweden.offered()
    sweden.do(restricting.bar_bid, bid_id=bid.pk, ground="kept_for_congestion")
    assert refusal(sweden.direct, bid).rule == "ACT-7"
    assert sweden.direct(bid, purpose="congestion").purpose == "congestion"


def test_a_barred_bid_that_was_activated_by_telephone_can_be_entered(norway):
    bid = norway.offered()
    norway.do(restricting.bar_bid, bid_id=bid.pk, ground="unreachable")
    assert norway.do(ordering.enter_call, bid_id=bid.pk, called_at=at()).watts == bid.watts


@pytest.mark.rule("ACT-7")
def test_only_norway_reprices_and_the_bid_is_then_ranked_and_ordered_at_day_ahead(sweden, norway):
    assert (
        "do not let"
        in refusal(sweden.do, restricting.reprice_bid, bid_id=sweden.offered().pk).message
    )
    fair, dear = norway.offered(euros=50), norway.offered(euros=9_000)
    assert "Import it" in refusal(norway.do, restricting.reprice_bid, bid_id=dear.pk).message
    norway.price_the_day(30)
    norway.do(restricting.reprice_bid, bid_id=dear.pk)
    assert f"Bid {dear.pk} is cheaper" in refusal(norway.direct, fair).message
    assert norway.direct(dear).price_cents == 3_000
    norway.direct(fair, 1)
    assert "own price" in refusal(norway.do, restricting.reprice_bid, bid_id=fair.pk).message


@pytest.mark.rule("OBL-7")
def test_the_first_day_needs_notice_and_stands_once_it_has_come(sweden):
    def start(first_day, now=NOW):
        return starting.start_activation(actor=sweden.staff, first_day=first_day, now=now)

    assert refusal(start, TODAY).field == "first_day"
    assert start(days(1)).pk == start(days(2)).pk
    assert "stands" in refusal(start, days(9), on(days(2))).message
    assert Notification.objects.filter(text__contains="need energy bids").count() == 4
