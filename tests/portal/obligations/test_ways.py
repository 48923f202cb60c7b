"""Taking a way out, by page and API."""

from datetime import timedelta

import pytest
import time_machine
from lxml import html

from portal.core.refusals import Conflict, Refused
from portal.obligations.models import Buyback, Shortfall, Transfer
from settlement.periods import format_utc
from tests.auctions import DELIVERY, SECOND, hour
from tests.entry import mw
from tests.market import Market
from tests.obligations import EVE, ObligationMarket, hourly, moment, norway, portion, sweden
from tests.portal.obligations.costing import in_mw, purchase, take, undone, ways, written

PAGE, API = "/obligations/ways-out/", "/api/v1/ways-out/"
FCR = {"product": "fcr_d_up", "zone": "SE3"}


def cards(response):
    forms = html.fromstring(response.content).forms
    return {name[4:]: form for form in forms if (name := form.get("aria-labelledby"))}


def words(element):
    return " ".join(element.text_content().split())


def tap_twice(market, need, kind, **more):
    way = ways(market, need)[kind]
    given = {"seen": way.fingerprint} | ({"choice": way.choices[0].key} if way.choices else {})
    with undone():
        take(market, need, kind, **given | more)
        before = written()
        with pytest.raises(Refused) as refusal:
            take(market, need, kind, **given | more)
        assert written() == before
    return refusal.value


@pytest.mark.rule("OBL-1")
def test_a_second_tap_writes_nothing_even_where_the_way_is_free():
    market = sweden()
    for kind in ("move", "transfer", "buyback", "shortfall"):
        tap_twice(market, portion(4), kind)
    # No price is known for it, so a report leaves the cost at 0.
    purchase(market, "Alpha", unpriced := portion(5, product="afrr_up"), 9)
    assert isinstance(tap_twice(market, unpriced, "shortfall"), Conflict)


@pytest.mark.rule("OBL-5")
def test_a_move_between_station_groups_is_made_once():
    market = ObligationMarket("no-2026")
    market.admit("Alpha")
    market.admit("Balance", ("brp",))
    for name, technology in (("Falls", "hydro"), ("Ridge", "wind")):
        unit = market.resource("Alpha", name, technology=technology, up_w=mw(30), down_w=mw(30))
        market.prequalify(unit, "mfrr_up", 20)
    market.structure("Alpha")
    purchase(market, "Alpha", portion(12, product="mfrr_up", zone="NO1"), 9)
    need = portion(4, product="mfrr_up", zone="NO1")
    way = ways(market, need)["move"]
    assert (len(way.choices), way.cost.cents, way.doubts) == (2, 0, [])
    assert isinstance(tap_twice(market, need, "move"), Conflict)
    with pytest.raises(Refused, match="Choose where"):
        take(market, need, "move")
    [move] = take(market, need, "move", choice=way.choices[1].key)
    assert move.to_group.name in way.choices[1].label


@pytest.mark.rule("OBL-2")
def test_a_way_that_has_changed_since_it_was_shown_is_refused():
    market, need = sweden(), portion(4)
    gate = market.auction("fcr_second").closes_at

    def refused(kind, seen, now):
        before = written()
        with pytest.raises(Conflict):
            take(market, need, kind, now, seen=seen)
        assert written() == before

    # It was shown as one that can be withdrawn, and would now be final.
    seen = ways(market, need, gate - 2 * SECOND)["buyback"].fingerprint
    refused("buyback", seen, gate)
    with undone():
        assert take(market, need, "buyback", gate - SECOND, seen=seen)[0].way == "auction"

    shown = ways(market, need, moment(1) - SECOND)
    refused("buyback", shown["buyback"].fingerprint, moment(1))
    refused("shortfall", shown["buyback"].fingerprint, moment(0))
    purchase(market, "Gamma", portion(1, zone="SE2"), 99)
    refused("shortfall", shown["shortfall"].fingerprint, moment(0))


@pytest.mark.rule("OBL-5", "BID-2")
def test_ways_offer_only_what_can_be_carried_out():
    market = sweden()
    [buyback] = take(market, portion(2.04, 2, 1), "buyback")
    assert in_mw(buyback.hourly_w) == [2.1]

    market.offer("Alpha", "Beta", portion(5, 3, 1))
    assert in_mw(ways(market, portion(8, 3, 2))["buyback"].covered.hourly_w) == [3, 8]
    assert "already on offer" in ways(market, portion(5, 3, 1))["buyback"].closed_because
    assert [c.label for c in ways(market, portion(5, 4, 1))["transfer"].choices] == [
        "Beta, SE3",
        "Gamma, SE2",
    ]

    purchase(market, "Alpha", portion(15, 5, 2, zone="SE4"), 9)
    assert ways(market, portion(5, 5, 1))["move"].is_open
    assert not ways(market, portion(5.1, 5, 1))["move"].is_open
    # There is prequalified volume, but what is moved there would be missing too.
    market.fall_short("Alpha", portion(1, 6, 1, zone="SE4"))
    assert "no other place" in ways(market, portion(1, 6, 1))["move"].closed_because
    with pytest.raises(Refused, match="no other place"):
        take(market, portion(1, 6, 1), "move")


@pytest.mark.rule("OBL-2")
def test_a_buyback_over_midnight_says_which_day_is_final():
    market = sweden()
    market.auction("fcr_second")
    purchase(market, "Alpha", need := portion(3, 22, 4), 9)
    way = ways(market, need, moment(12))["buyback"]
    assert "by notice" in way.explanation
    assert "second auction" in way.explanation
    made = take(market, need, "buyback", moment(12), seen=way.fingerprint)
    assert [(one.day, one.state) for one in made] == [
        (DELIVERY, "active"),
        (DELIVERY + timedelta(days=1), "waiting"),
    ]


@pytest.mark.rule("OBL-2", "OBL-8")
@pytest.mark.parametrize("name", ["Alpha", None])
def test_the_page_shows_the_costs_and_takes_one_confirmation(name):
    market = sweden()
    asked = FCR if name else FCR | {"party_id": market.party("Alpha").pk}
    with time_machine.travel(moment(2, 10), tick=False):
        browser = market.browser(name)
        shown = cards(browser.get(PAGE, asked))
        assert list(shown) == ["move", "transfer", "buyback", "shortfall", "silence"]
        assert "744.00 EUR Estimate" in words(shown["buyback"])
        assert "Estimate" not in words(shown["transfer"])
        assert not shown["silence"].xpath(".//button")
        sent = dict(shown["buyback"].form_values())
        if not name:
            assert "Say why" in browser.post(PAGE, sent).text
            sent["reason"] = "They rang"
        assert not Buyback.objects.exists()
        response = browser.post(PAGE, sent)
        assert response.url == Buyback.objects.get().get_absolute_url()
        before = written()
        assert browser.post(PAGE, sent).status_code == 200
        assert written() == before
    assert market.owed("Alpha") == [12, 12, 0, 0, 0, 0]
    assert Shortfall.objects.get().hourly_w == {hour(2): mw(12), hour(3): mw(12)}


@pytest.mark.rule("OBL-2", "OBL-3")
def test_the_api_lists_the_ways_and_takes_one_also_for_staff_at_the_time_of_the_call():
    market = sweden()
    with time_machine.travel(moment(2, 10), tick=False):
        api, staff, asked = market.api("Alpha"), market.api(), FCR | {"mw": "4"}
        shown = {way["way"]: way for way in api.get(API, asked).json()["results"]}
        amounts = [way["cost"]["amount"] for way in shown.values()]
        assert amounts == ["0.00", "0.00", "248.00", "264.00", "480.00"]
        assert shown["buyback"]["deadline"] == "2026-06-28T01:00:00Z"
        way = shown["transfer"]
        body = asked | {"way": "transfer", "choice": way["choices"][1]["key"]}
        assert api.post(API, body | {"seen": "0" * 24}, format="json").status_code == 409
        response = api.post(API, body | {"seen": way["fingerprint"]}, format="json")
        transfer = Transfer.objects.get()
        made = [{"kind": "transfer", "id": transfer.pk, "state": "waiting"}]
        assert (response.status_code, response.json()["results"]) == (201, made)
        assert (transfer.receiver.name, transfer.to_zone) == ("Gamma", "SE2")

        called = FCR | {"party_id": market.party("Alpha").pk, "called_at": format_utc(hour(0))}
        way = staff.get(API, called).json()["results"][2]
        assert (way["cost"]["amount"], way["rest"]) == ("480.00", None)
        body = called | {"way": "buyback", "seen": way["fingerprint"], "reason": "They rang"}
        assert staff.post(API, body, format="json").status_code == 201
    assert market.owed("Alpha") == [4] * 6


@pytest.mark.rule("OBL-1")
def test_bad_questions_and_choices_get_a_clear_answer_and_write_nothing():
    market = sweden()
    stranger = Market("no-2026").party("Stranger", ("bsp",)).pk
    alpha, beta, balance = (market.party(name).pk for name in ("Alpha", "Beta", "Balance"))
    questions = [
        *({"product": product} for product in ("", "tea", "mfrr_d_up", "fcr_n")),
        *({"zone": zone} for zone in ("NO1", "SE4")),
        *({"mw": figure} for figure in ("0", "-1", "many", "1 2", "13 1 1 1 1 1", "1e99")),
        *({"start": t} for t in ("0001-01-01 00:00", "9999-12-31 23:00", "x")),
        *({"end": t} for t in ("2026-06-01 00:00", "2027-06-28 00:00", "9999-12-31 23:00")),
        {"start": "2099-12-31 23:00"},
        {"cause": "weather"},
    ]
    choices = ["", "x", "²:SE3", f"{beta}:SE2", f"{'9' * 30}:SE3", "\0"]
    choices += (f"{pk}:SE3" for pk in (alpha, balance, stranger, 10**12))
    takings = [
        *({"way": "transfer", "choice": choice} for choice in choices),
        *({"way": way} for way in ("", "silence", "run")),
        {"way": "move", "choice": "SE1"},
    ]
    parties = [{"party_id": pk} for pk in ("", "x", balance, stranger, 10**12, beta)]
    parties.append({"party_id": alpha, "called_at": "9999-12-31 23:00"})
    with time_machine.travel(EVE, tick=False):
        clients = {name: (market.api(name), market.browser(name)) for name in ("Alpha", None)}
        before = written()
        for name, cases in (("Alpha", questions), (None, parties)):
            for case in cases:
                api, browser = clients[name]
                assert api.get(API, FCR | case).status_code in (400, 422), case
                page = browser.get(PAGE, FCR | case)
                assert (page.status_code, cards(page)) == (200, {}), case
        for name, cases in (("Alpha", [*questions, *takings]), (None, parties)):
            for case in cases:
                api, browser = clients[name]
                body = FCR | {"way": "buyback"} | ({} if name else {"reason": "Rang"}) | case
                response = api.post(API, body, format="json")
                assert response.status_code in (400, 422), case
                assert response.json()["detail"]
                assert browser.post(PAGE, body).status_code == 200, case
        assert written() == before
        # A BSP cannot ask for another, nor a BRP at all.
        other = market.api("Beta").get(API, FCR | {"party_id": alpha})
        assert other.status_code in (400, 422)
        assert market.api("Balance").get(API, FCR).status_code == 403


@pytest.mark.rule("OBL-3")
def test_the_only_possible_receiver_still_has_to_be_named():
    market = sweden()
    bids = {"Alpha": hourly("afrr_up", "SE3", 10, 7)}
    market.clear("frr", {("afrr_up", "SE3"): 10}, bids)
    need = portion(10, product="afrr_up")
    [choice] = ways(market, need)["transfer"].choices
    with pytest.raises(Refused, match="Choose who"):
        take(market, need, "transfer")
    with pytest.raises(Refused, match="no such way"):
        take(market, need, "buyback")
    assert take(market, need, "transfer", choice=choice.key)[0].receiver.name == "Beta"


@pytest.mark.rule("OBL-8")
def test_the_ways_end_with_the_time_to_report():
    market, need = norway(), portion(12, product="mfrr_up", zone="NO1")
    assert ways(market, need, moment(4) - SECOND)["shortfall"].deadline == moment(4)
    with pytest.raises(Refused, match="OBL-8"):
        take(market, need, "shortfall", moment(4))
    [report] = take(market, need, "shortfall", moment(4) - SECOND, cause="grid")
    assert report.cause == "grid"
