"""The board of what is owed, as a page and in the API."""

import re
from decimal import Decimal

import pytest
from lxml import html

from portal.obligations.ways.coming import coming
from portal.parties.commands import PARTIES
from portal.sandbox import papers
from settlement.basis import rows
from settlement.codes import Answer, Auction, Product
from tests.auctions import DELIVERY, hour
from tests.entry import mw
from tests.market import listed
from tests.obligations import EVE, moment, norway, portion, sweden
from tests.portal.obligations.planning import AUTUMN, main_text, plan, sweden_on, take_out

URL = f"/obligations/?day={DELIVERY}"
FIGURES = ("awarded", "bought_back", "given", "received", "owed", "held", "planned", "available")


def board(market, name, day=DELIVERY):
    return listed(market.api(name), f"obligations/?day={day}")


def figures(row):
    return [row[f"{name}_mw"] and Decimal(row[f"{name}_mw"]) for name in FIGURES]


def page_rows(response):
    """The first grid's cells in hours 2 to 7, by the row's label."""
    lines = html.fromstring(response.text).xpath("(//table)[1]/tbody/tr")
    texts = [[cell.text_content().strip() for cell in line] for line in lines]
    return {line[0]: line[3:9] for line in texts}


@pytest.mark.rule("OBL-1")
def test_the_board_shows_each_part_and_marks_the_hours_that_disagree(time_machine):
    market = sweden()
    market.buy_back("Alpha", portion([2]))
    market.transfer("Alpha", "Beta", portion([4, 4]))
    market.transfer("Beta", "Alpha", portion([1]))
    market.offer("Alpha", "Beta", portion([3]))
    plan(market, portion([7, 12, 12, 12, 12]))
    market.fall_short("Alpha", portion([5], 4))
    take_out(market, "Alpha SE3", moment(5, 45), moment(6))
    time_machine.move_to(EVE, tick=False)

    hours = board(market, "Alpha")
    response = market.browser("Alpha").get(URL)

    assert (len(hours), figures(hours[2])) == (24, [12, 2, 4, 1, 7, 3, 7, 20])
    assert {number: row["alarms"] for number, row in enumerate(hours) if row["alarms"]} == {
        3: ["The plan differs from the 8 MW that are owed"],
        4: ["5 MW too little is available"],
        5: ["12 MW too little is available"],
        7: ["The plan is missing"],
    }
    assert page_rows(response) == {
        "Awarded": ["12"] * 6,
        "− Bought back": ["2", "", "", "", "", ""],
        "− Given": ["4", "4", "", "", "", ""],
        "+ Received": ["1", "", "", "", "", ""],
        "Owed": ["7", "8", "12", "12", "12", "12"],
        "Of it on offer": ["3", "", "", "", "", ""],
        "Planned": ["7", "! 12", "12", "12", "12", "!"],
        "Available": ["20", "20", "! 7", "! 0", "20", "20"],
    }
    assert "Less is available than owed: 04:00–06:00" in main_text(response)
    assert figures(board(market, "Beta")[2]) == [0, 0, 1, 4, 3, 0, None, 20]
    assert board(market, "Gamma") == []


@pytest.mark.rule("OBL-1")
def test_imported_rows_count_on_the_board_also_on_a_day_of_25_hours():
    market = sweden_on(AUTUMN)
    span = {"product": Product.FCR_N, "start": hour(3, AUTUMN), "end": hour(4, AUTUMN)}
    own = span | {"bsp": "Alpha", "zone": "SE1"}
    route = span | {"from_bsp": "Alpha", "from_zone": "SE1", "to_zone": "SE1"}
    market.store_rows(
        rows.Award(auction=Auction.SPECIAL, w=mw(9), price_cents=100, **own),
        rows.Buyback(w=mw(1), **own),
        rows.Transfer(to_bsp="Beta", w=mw(2), confirmed=Answer.YES, **route),
        rows.Transfer(to_bsp="Gamma", w=mw(3), confirmed=Answer.NO, **route),
        rows.FcrPlan(brp="Balance", w=mw(6), **own),
        rows.Availability(w=mw(5), **own),
    )
    hours = [row for row in board(market, "Alpha", AUTUMN) if row["product"] == "fcr_n"]
    assert (len(hours), figures(hours[3])) == (25, [9, 1, 2, 0, 6, 0, 6, 5])
    assert figures(hours[2]) == [0, 0, 0, 0, 0, 0, None, None]
    assert [row["alarms"] for row in hours[2:4]] == [[], ["1 MW too little is available"]]
    assert board(market, "Gamma", AUTUMN) == []


def test_the_poll_answers_nothing_until_something_changes(time_machine):
    market = sweden()
    time_machine.move_to(EVE, tick=False)
    client = market.browser("Alpha")

    def poll(shown):
        [url] = html.fromstring(shown.text).xpath("//*[@id='board']/@hx-get")
        return client.get(url, headers={"HX-Request": "true"})

    shown = client.get(URL)
    for change in (
        lambda: plan(market, portion(12)),
        lambda: market.offer("Alpha", "Beta", portion(1)),
        lambda: market.fall_short("Alpha", portion(1)),
        lambda: take_out(market, "Alpha SE4"),
        lambda: time_machine.move_to(moment(-3), tick=False),
    ):
        assert poll(shown).status_code == 204
        change()
        shown = poll(shown)
        assert (shown.status_code, "<html" in shown.text) == (200, False)
    plan(market, portion(1), "Beta")
    assert poll(shown).status_code == 204


def test_staff_choose_a_bsp_and_a_bsp_sees_only_its_own_board():
    market = norway()
    alpha, staff, beta = market.party("Alpha").pk, market.browser(), market.browser("Beta")
    [link] = html.fromstring(staff.get(URL).text).xpath("//main//a[.='Alpha']/@href")
    shown = page_rows(staff.get(link))
    assert shown == {"Awarded": ["12"] * 6, "Owed": ["12"] * 6, "Available": ["20"] * 6}
    assert "Nothing is owed" in main_text(beta.get(link))
    path = f"/api/v1/obligations/?day={DELIVERY}"
    assert len(market.api().get(f"{path}&party_id={alpha}").json()["results"]) == 24
    assert "Choose the BSP" in market.api().get(path).text
    assert market.api("Beta").get(f"{path}&party_id={alpha}").status_code == 404
    assert market.api("Balance").get(path).status_code == 403


def test_the_home_page_names_what_is_owed_now_or_next():
    market = sweden()
    market.transfer("Alpha", "Beta", portion([5, 0, 12], 3))

    def shown(now):
        found = coming(market.actor("Alpha"), market.party("Alpha"), now)
        return [(one.mw, *re.findall(r"\d\d:\d\d", one.when), one.is_now) for one in found]

    assert shown(EVE) == [("7–12", "02:00", "05:00", False)]
    assert shown(moment(4, 50)) == [("12", "04:00", "05:00", True)]
    assert shown(moment(5)) == [("12", "06:00", "08:00", False)]
    assert shown(moment(8)) == []


def test_other_bsps_are_given_the_on_call_number_or_else_the_contacts():
    market = sweden()
    beta, client = market.party("Beta"), market.browser("Beta")
    details = papers.details("SE", 7)
    typed = {k: v for k, v in details.items() if k.startswith(("address", "contact", "invoice"))}
    path = f"receivers/?product=fcr_d_up&day={DELIVERY}"
    for number, given in (("", typed["contact_phone"]), ("+46 70 174 06 05", "+46 70 174 06 05")):
        client.post(PARTIES.url("contact", beta), typed | {"on_call_phone": number})
        assert listed(market.api("Alpha"), path)[0]["phone"] == given
    url, body = f"/api/v1/parties/{beta.pk}/contact/", {"contact_name": "Night desk"}
    assert market.api("Beta").post(url, body, format="json").json()["on_call_phone"] == number
    assert 'href="tel:+46701740605"' in market.browser().get(URL).text
