import re
from html import unescape

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.activation.models.orders import Order
from portal.activation.orders import changing
from portal.activation.selecting import needs
from tests.activation import NOON, energy_offer
from tests.entry import days, mw
from tests.market import NOW, listed
from tests.portal.orders.rooms import at

POLL = {"HX-Request": "true"}


@pytest.fixture(autouse=True)
def _at_noon():
    with time_machine.travel(at(), tick=False):
        yield


def poll(browser, page):
    address = re.search(r'hx-get="([^"]*seen=[^"]*)"', page.text)[1]
    return browser.get(unescape(address), headers=POLL)


def test_an_order_goes_from_the_control_room_to_the_open_page_and_its_answer_back(sweden):
    bid, staff, bsp = sweden.offered(), sweden.browser(), sweden.browser("Alpha")
    room, waiting = staff.get("/control-room/"), bsp.get("/orders/")
    assert f"/orders/new/{bid.pk}/" in room.text
    assert poll(staff, room).status_code == poll(bsp, waiting).status_code == 204
    assert "Direct: 12:08–12:30" in staff.get(f"/orders/new/{bid.pk}/").text

    form = {
        "way": "direct",
        "mw": "12",
        "purpose": "balancing",
        "reason": "<b>A trip",
        "seen_mw": 0,
    }
    receipt = staff.post(f"/orders/new/{bid.pk}/", form, follow=True)
    assert "12 MW × 22 min = 4.4 MWh" in receipt.text and "<b>A trip" not in receipt.text
    assert "ordered by now" in staff.post(f"/orders/new/{bid.pk}/", form).text
    shown = poll(bsp, waiting)
    assert "<title>(1) Orders" in shown.text and "Answer by 12:02" in shown.text

    order = Order.objects.get()
    assert (
        bsp.post("/orders/answer/", {"order_ids": order.pk, "answer": "activated"}).url
        == "/orders/"
    )
    assert "Confirmed" in poll(staff, room).text
    assert "Open orders" in (rivals := sweden.browser("Beta").get("/orders/")).text
    assert str(order) not in rivals.text


def test_the_control_room_sets_the_need_against_orders_and_what_is_left(sweden):
    figure = needs.Figure(needs.NeedKey("SE1"), NOON, NOON + 900, mw(-7))
    needs.set_needs(actor=sweden.staff, figures=[figure], now=NOW)
    sweden.offered(20)
    sweden.direct(sweden.offered(30, 10, product="mfrr_down"), 5)
    zones = sweden.browser().get("/control-room/").context["zones"]
    assert zones[0] == ("SE1", mw(-7), mw(-5), 0, mw(20), mw(25))
    assert zones[1] == ("SE2", None, 0, 0, 0, 0)


def test_the_control_room_follows_the_clock_unless_a_period_is_chosen(sweden):
    browser = sweden.browser()
    pages = [browser.get("/control-room/", query) for query in ({}, {"start": "2026-06-25 12:05"})]
    with time_machine.travel(at(7, 30), tick=False):
        periods = [poll(browser, page).context["period"] for page in pages]
    assert periods == ["Thu 25 Jun 12:15–12:30", "Thu 25 Jun 12:00–12:15"]


def test_the_control_room_shows_the_margin_of_many_bids_in_as_many_queries(sweden):
    browser = sweden.browser()

    def shown():
        with CaptureQueriesContext(connection) as queries:
            [column] = browser.get("/control-room/").context["columns"]
        return len(queries), [rank.place for rank in column.ranks]

    sweden.order(sweden.offered(1, 31))
    few = shown()
    bids = sweden.energy_bids("Alpha", *(energy_offer("SE1", 1, 32 + n) for n in range(29)))
    for bid in bids[:5]:
        sweden.order(bid)
    assert shown() == (few[0], list(range(4, 17)))


@pytest.mark.rule("ACT-10")
def test_the_control_room_offers_the_mfrr_d_bids_that_are_due_in_either_quarter(norway):
    def offered(euros, number, activation_s):
        return norway.offered(20, euros, number, product="mfrr_d_up", activation_s=activation_s)

    usual, slow = offered(90, 0, None), offered(80, 1, 900)
    offered(70, 0, 900), offered(60, 1, None)
    with time_machine.travel(at(8), tick=False):
        [column] = norway.browser().get("/control-room/").context["columns"]
    assert [rank.bid for rank in column.ranks if rank.ways] == [slow, usual]


def test_the_merit_order_is_the_same_as_a_page_a_file_and_in_the_api(sweden):
    dear, cheap = sweden.offered(5, 60), sweden.offered(10, 40, min_mw=10)
    sweden.direct(cheap)
    rows = listed(sweden.api(), "merit-order/?product=mfrr_up")
    assert [(r["bid_id"], r["price"], r["state"], r["ways"]) for r in rows] == [
        (cheap.pk, "40.00", "active", []),
        (dear.pk, "60.00", "available", ["direct"]),
    ]
    page = sweden.browser().get("/merit-order/")
    assert "Indivisible" in page.text and page.context["charts"][0].edges == [0, 10, 15]
    file = sweden.browser().get("/merit-order/", {"download": "csv", "sort": "-price"}).text
    assert "EUR/MWh" in file and file.index("60.00") < file.index("40.00")
    assert sweden.api().get("/api/v1/merit-order/?start=soon").status_code == 400


def test_the_api_orders_answers_and_names_the_rule_of_a_refusal(norway):
    bid, staff, bsp = norway.offered(reference="Ours"), norway.api(), norway.api("Alpha")
    body = {"bid_id": bid.pk, "mw": "20.1", "reason": "A trip"}
    problem = staff.post("/api/v1/orders/", body, format="json").json()
    assert (problem["status"], problem["rule"]) == (422, "ACT-2")
    assert staff.post("/api/v1/orders/", body | {"mw": "2.5"}, format="json").status_code == 201
    [row] = listed(bsp, "orders/?answer=none&open=true")
    assert (row["bid_reference"], row["mw"], row["end"]) == (
        "Ours",
        "2.500000",
        "2026-06-25T10:30:00Z",
    )
    declined = bsp.post(f"/api/v1/orders/{row['id']}/decline/", {"reason": "Ice"}, format="json")
    assert declined.json()["state"] == "declined"
    assert listed(bsp, "orders/?answer=none") == listed(norway.api("Beta"), "orders/") == []


def test_a_correction_keeps_the_seconds_and_the_deviation_that_it_is_not_given(norway):
    order = norway.direct(norway.offered(product="mfrr_d_up"))
    given = {"order_id": order.pk, "start": at(4, 20), "stop": at(47, 5)}
    norway.do(changing.correct_times, at(60), "Alpha", **given)
    with time_machine.travel(at(60), tick=False):
        address = f"/api/v1/orders/{order.pk}/correct/"
        row = norway.api("Alpha").post(address, {"reason": "Again"}, format="json").json()
        assert (row["start"], row["overrun_s"]) == ("2026-06-25T10:04:20Z", 125)
        assert "2 min 5 s longer" in norway.browser("Alpha").get(order.get_absolute_url()).text


def test_the_banner_stands_until_the_first_day(sweden):
    browser = sweden.browser()
    assert "No first day" in browser.get("/control-room/").text
    assert (
        "begins on" in browser.post("/control-room/new/", {"first_day": days(1)}, follow=True).text
    )
    sweden.start_activation()
    assert "Set the first day" not in browser.get("/control-room/").text
