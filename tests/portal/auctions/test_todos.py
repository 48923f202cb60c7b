"""What the auctions put on the home page."""

from datetime import timedelta

from portal.auctions import steering, todos
from portal.auctions.inputs import DEMAND, InputKey, set_standing_inputs
from portal.auctions.models import Auction
from tests.auctions import DELIVERY, SECOND
from tests.entry import days
from tests.market import NOW
from tests.portal.auctions.lifecycle import Trial, two_bidders, up


def of(market, now, name=None, kind=""):
    actor = market.actor(name)
    found = [*todos.of_staff(actor, now), *todos.of_a_bsp(actor, now)]
    return [(todo.url, todo.deadline) for todo in found if todo.kind.startswith(kind)]


def test_staff_are_asked_for_a_demand_until_every_market_has_one():
    norway = Trial("no-2026")
    assert (len(of(norway, NOW)), of(Trial("dk-2025"), NOW)) == (1, [])

    norway.auction("frr")

    assert of(norway, NOW) == []


def test_staff_see_a_gap_from_three_days_before_the_gate_and_then_the_held_auction():
    market = two_bidders()
    values = {InputKey("frr", DEMAND, "SE1", "afrr_up"): [None] * 24}
    set_standing_inputs(
        actor=market.staff, market="frr", first_day=DELIVERY, values=values, now=NOW
    )
    sale, url = market.sale, market.sale.get_absolute_url()
    first = sale.closes_at - timedelta(days=3)

    assert of(market, first - SECOND, kind="auction.lacks") == []
    assert of(market, first, kind="auction.lacks") == [(url, sale.closes_at)]
    now = market.close(sale)
    assert of(market, now, kind="auction.held") == [(url, sale.results_due_at)]
    assert of(market, now, "Alpha") == []


def test_a_result_in_review_is_on_the_list_until_it_is_published():
    market = two_bidders()
    market.review_results()
    todo = market.sale.get_absolute_url(), market.sale.results_due_at

    now = market.close(market.sale)
    assert todo in of(market, now, kind="auction.review")
    market.steer(steering.publish_result)

    assert todo not in of(market, now)


def test_a_regular_is_asked_to_bid_from_a_day_before_the_gate_until_it_has():
    market = two_bidders()
    earlier, coming = (Auction.objects.get(day=days(n)) for n in (2, 5))
    market.bid("Alpha", earlier, up(1, 5, day=days(2)))
    market.close(market.sale)
    first, todo = (
        coming.closes_at - timedelta(days=1),
        (f"/auctions/{coming.pk}/bid/", coming.closes_at),
    )

    assert todo not in of(market, first - SECOND, "Alpha")
    assert (of(market, first, "Alpha"), of(market, first, "Beta")) == ([todo], [])
    market.bid("Alpha", coming, up(1, 5, day=days(5)))
    assert of(market, first, "Alpha") == []


def test_a_question_waits_for_its_own_bsp():
    market = two_bidders()

    measure = market.intervene(market.bids_of("Alpha")[0], "price")

    assert of(market, NOW, "Alpha") == [(measure.get_absolute_url(), market.sale.closes_at)]
    assert of(market, NOW, "Beta") == []


def test_the_header_shows_bsps_and_staff_the_next_gate_that_has_not_passed():
    market = two_bidders()
    passed = Auction.objects.get(day=days(2)).closes_at

    gates = [todos.next_gate(market.actor(name), passed) for name in (None, "Alpha", "Balance")]

    assert [gate and gate[1] for gate in gates] == [market.sale.closes_at] * 2 + [None]
