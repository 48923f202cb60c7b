"""What a tired person on call has to be told, and kept from."""

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile
from lxml import html

from portal.core import registry
from portal.core.models import Notification
from portal.obligations.shortfalls import outages
from portal.obligations.transfers.agreeing import offer_transfer
from portal.resources.models import Resource
from settlement.periods import format_utc
from tests.auctions import SECOND, hour
from tests.obligations import EVE, moment, portion, sweden
from tests.portal.obligations.costing import ways
from tests.portal.obligations.handing import award, refusal
from tests.portal.obligations.planning import main_text

WAYS = "/obligations/ways-out/?product=fcr_d_up&zone=SE3"


def uncovered(market, now):
    return [
        t for t in registry.todos_of(market.actor("Alpha"), now) if t.kind == "outage.uncovered"
    ]


@pytest.mark.rule("OBL-8")
def test_an_outage_is_a_task_until_its_hours_can_no_longer_be_reported_and_can_be_prolonged():
    market = sweden()
    award(market, "Alpha", portion(3, 3, 1, product="mfrr_up"))
    alpha, unit = market.actor("Alpha"), Resource.objects.get(name="Alpha SE3")
    outage = outages.report_outage(
        actor=alpha, resource_id=unit.pk, start=moment(2), end=moment(4), now=EVE
    )
    [task] = uncovered(market, EVE)
    assert (task.deadline, "You also lack mFRR up in SE3" in task.consequence) == (moment(1), True)
    assert [task.deadline for task in uncovered(market, moment(5) - SECOND)] == [moment(5)]
    assert uncovered(market, moment(5)) == []

    about = {"actor": alpha, "outage_id": outage.pk, "now": moment(5)}
    assert "Only the TSO" in refusal(outages.end_outage, end=moment(4, 30), **about).message
    assert outages.end_outage(end=moment(7), **about).end == moment(7)
    assert "04:00–07:00" in uncovered(market, moment(5))[0].title


@pytest.mark.rule("OBL-8")
def test_a_second_report_of_the_same_mw_is_not_taken_for_more():
    market = sweden()
    market.fall_short("Alpha", portion(2))
    again, more = (ways(market, portion(megawatts), EVE) for megawatts in (2, 4))
    assert "already reported" in again["shortfall"].closed_because
    assert again["silence"].closed_because and again["transfer"].is_open
    assert more["shortfall"].cost.cents == 2 * 6 * 11_00
    with time_machine.travel(EVE, tick=False):
        text = main_text(market.browser("Alpha").get(WAYS))
    assert "Already reported as missing: 2 MW" in text


def test_an_end_before_the_start_keeps_the_times_in_market_time():
    market = sweden()
    query = f"{WAYS}&start={format_utc(hour(5))}&end={format_utc(hour(3))}"
    with time_machine.travel(EVE, tick=False):
        page = html.fromstring(market.browser("Alpha").get(query).text)
    assert "The end has to come after the start" in page.text_content()
    assert page.xpath("//select[@name='start' or @name='end']/option[@selected]/text()") == [
        "Sun 05:00",
        "Sun 03:00",
    ]


@pytest.mark.rule("CAP-2")
def test_an_unusual_price_for_a_replacement_has_to_be_confirmed_and_the_buyer_sees_its_cost():
    market = sweden()
    buyback = market.buy_back("Alpha", portion(8, 2, 2))
    url, body = f"/api/v1/buybacks/{buyback.pk}/replace/", {"seller_id": market.party("Beta").pk}
    with time_machine.travel(EVE, tick=False):
        staff, alpha = market.api(), market.browser("Alpha")
        assert "Cost so far 160.00 EUR" in main_text(alpha.get(buyback.get_absolute_url()))
        refused = staff.post(url, body | {"price": "75.01"}, format="json").json()
        assert "10.00 to 25.00, and comes to 1\xa0200.16 in all" in refused["detail"]
        assert staff.post(url, body | {"price": "75", "mw": 4}, format="json").status_code == 200
        confirmed = body | {"price": "100", "confirm_price": True}
        assert staff.post(url, confirmed, format="json").status_code == 200
        assert "Cost so far 1 400.00 EUR" in main_text(alpha.get(buyback.get_absolute_url()))


def test_the_receiver_is_warned_of_what_it_cannot_take_and_led_to_figures_of_its_own():
    market = sweden()
    award(market, "Beta", portion(15))
    transfer = market.offer("Alpha", "Beta", portion(6))
    with time_machine.travel(EVE, tick=False):
        beta = market.browser("Beta")
        page = html.fromstring(beta.get(transfer.get_absolute_url()).text)
        assert "1 MW too much" in page.text_content()
        assert not page.xpath("//button[. = 'Confirm']")
        [link] = page.xpath("//a[. = 'Report other figures']/@href")
        [form] = html.fromstring(beta.get(link).text).xpath("//main//form")
        beta.post(link, dict(form.form_values()) | {"mw": "5"})
        text = main_text(market.browser("Alpha").get(transfer.get_absolute_url()))
    assert "Hand over 5 MW" in text and "You reported 6 MW" in text


def test_only_the_other_side_is_asked_to_answer_what_staff_enter():
    market = sweden()
    about = {"receiver_id": market.party("Beta").pk, "call": market.call("Alpha"), "now": EVE}
    offer_transfer(actor=market.staff, portion=portion(6), **about)
    told = Notification.objects.filter(key__startswith="transfer.stated")
    assert {n.party_id: "Confirm or decline" in n.text for n in told} == {
        market.party("Alpha").pk: False,
        market.party("Beta").pk: True,
    }


def test_a_fault_in_one_of_several_rows_is_not_blamed_on_the_first():
    market = sweden()
    rows = [
        f"Alpha,Beta,fcr_d_up,SE3,{format_utc(hour(n))},{format_utc(hour(n + 1))},{megawatts}"
        for n, megawatts in ((2, 1), (3, 1), (4, 100))
    ]
    text = "\n".join(["from_bsp,to_bsp,product,from_zone,start,end,mw", *rows])
    with time_machine.travel(EVE, tick=False):
        body = {"file": SimpleUploadedFile("sent.csv", text.encode())}
        detail = market.api("Alpha").post("/api/v1/transfers/upload/", body, "multipart").json()
    assert detail["detail"].startswith("sent.csv, rows 2–4: ")
    assert "at Sun 28 Jun 04:00" in detail["detail"]


def test_a_request_that_names_another_company_is_not_carried_out_for_ones_own():
    market = sweden()
    span = {"start": format_utc(hour(2)), "end": format_utc(hour(3))}
    body = {"product": "fcr_d_up", "zone": "SE3", "mw": 1, **span}
    with time_machine.travel(EVE, tick=False):
        api = market.api("Alpha")
        answers = [
            api.post("/api/v1/buybacks/", body | {"party_id": market.party(name).pk}, "json")
            for name in ("Beta", "Alpha")
        ]
    assert [answer.status_code for answer in answers] == [400, 201]
    assert market.owed("Alpha", hours=1) == [11]
