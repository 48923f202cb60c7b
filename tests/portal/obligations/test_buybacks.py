"""Buybacks by notice, and what staff do about them on a BSP's word."""

from datetime import UTC, date, datetime

import pytest
import time_machine

from portal.core.refusals import Conflict, Refused
from portal.obligations.buybacks import buying, replacing
from portal.obligations.models import Buyback
from settlement.periods import format_utc
from tests.auctions import SECOND, hour
from tests.obligations import EVE, moment, norway, portion, sweden
from tests.portal.obligations.costing import (
    fresh,
    in_mw,
    purchase,
    replace,
    settled,
    told,
    undone,
    written,
)

AUTUMN = date(2026, 10, 25)


def by_staff(market, operation, buyback, at=EVE, now=None, **more):
    call = market.call(at=at)
    return operation(actor=market.staff, buyback_id=buyback.pk, call=call, now=now or at, **more)


@pytest.mark.rule("OBL-1", "OBL-2")
@pytest.mark.parametrize("rulebook", ["se-2024", "se-2027"])
def test_a_notice_takes_effect_at_once_for_what_is_owed_and_in_time(rulebook):
    market = sweden(rulebook=rulebook)
    purchase(market, "Alpha", afrr := portion(5, product="afrr_up"), 9)
    market.offer("Alpha", "Beta", portion(5, 7, 1))
    before = written()
    for what, now, rule in (
        (portion(1), moment(1), "OBL-2"),
        (afrr, EVE, "OBL-2"),
        (portion(12.1, 2, 1), EVE, "OBL-1"),
        (portion(1, 1, 2), EVE, "OBL-1"),
        (portion(1, zone="SE4"), EVE, "OBL-1"),
        (portion(7.1, 7, 1), EVE, "OBL-1"),
        (portion(1.05), EVE, "BID-2"),
        (portion(0), EVE, ""),
    ):
        with pytest.raises(Refused) as refusal:
            market.buy_back("Alpha", what, now)
        assert refusal.value.rule == rule
    assert written() == before

    what = portion([12, 0, 0.1, 3, 3, 7])
    buyback = market.buy_back("Alpha", what, moment(1) - SECOND, reference="A-1")
    assert (buyback.way, buyback.state, buyback.awaits_replacement) == ("notice", "active", True)
    assert market.owed("Alpha") == [0, 12, 11.9, 9, 9, 5]
    [notice] = told(market, "buyback.made")
    assert "Alpha" in notice
    with pytest.raises(Conflict, match="reference"):
        market.buy_back("Alpha", portion(1, 3, 1), reference="A-1")
    with pytest.raises(Refused, match="binds"):
        buying.withdraw_buyback(actor=market.actor("Alpha"), buyback_id=buyback.pk, now=EVE)


@pytest.mark.rule("OBL-2")
def test_norway_has_no_buybacks():
    market = norway()
    with pytest.raises(Refused, match="cannot be bought back here"):
        market.buy_back("Alpha", portion(1, product="mfrr_up", zone="NO1"))
    assert not Buyback.objects.exists()


@pytest.mark.rule("OBL-2", "CAP-2")
def test_each_of_the_repeated_october_hours_has_its_own_deadline():
    market = sweden(AUTUMN, datetime(2026, 10, 22, 8, tzinfo=UTC))
    # 02:00 comes at 00:00 and 01:00 UTC, and 03:00 at 02:00 UTC.
    for number, deadline in ((2, (24, 23)), (3, (25, 0)), (4, (25, 1))):
        what, closes = (
            portion(number, number, 1, day=AUTUMN),
            datetime(2026, 10, *deadline, tzinfo=UTC),
        )
        with pytest.raises(Refused, match="OBL-2"):
            market.buy_back("Alpha", what, closes)
        market.buy_back("Alpha", what, closes - SECOND)
    assert market.owed("Alpha", day=AUTUMN) == [10, 9, 8, 12, 12, 12]
    market.publish_prices(AUTUMN)
    assert settled(market, [AUTUMN]) == 720_00 - 90_00


@pytest.mark.rule("OBL-2", "OBL-3")
def test_the_giver_switches_the_unanswered_hours_that_are_still_open():
    market = sweden()
    transfer = market.offer("Alpha", "Beta", portion([12, 12, 12, 5, 5, 5]))

    def switch(name, now):
        return buying.switch_to_buyback(actor=market.actor(name), transfer_id=transfer.pk, now=now)

    with pytest.raises(Refused, match="Only the giver"):
        switch("Beta", EVE)
    with pytest.raises(type(transfer).DoesNotExist):
        switch("Gamma", EVE)
    with pytest.raises(Refused, match="no unanswered hour"):
        switch("Alpha", moment(6))
    with undone():
        assert in_mw(switch("Alpha", moment(2) - SECOND)[0].hourly_w) == [12, 12, 5, 5, 5]
    with undone():
        market.accept("Beta", transfer)
        with pytest.raises(Refused, match="no unanswered hour"):
            switch("Alpha", EVE)
    [buyback] = switch("Alpha", moment(2))
    assert min(buyback.hourly_w) == hour(4)
    with pytest.raises(Refused, match="no unanswered hour"):
        switch("Alpha", moment(2))
    market.accept("Beta", transfer, moment(2))
    assert market.owed("Alpha") == [0, 0, 0, 7, 7, 7]
    assert market.owed("Beta") == [12, 12, 0, 0, 0, 0]


@pytest.mark.rule("OBL-2", "CAP-2")
def test_staff_enter_correct_and_reverse_a_buyback_at_the_time_of_the_call():
    market, late = sweden(), moment(30)
    market.publish_prices()
    assert settled(market) == 720_00

    def enter(at, name="Alpha", reason="By telephone"):
        call = market.call(name, at, reason)
        return buying.buy_back(actor=market.staff, portion=portion(4, 3, 2), call=call, now=late)

    for refused in ((moment(2),), (late + SECOND,), (EVE, None), (EVE, "Alpha", " ")):
        with pytest.raises(Refused):
            enter(*refused)
    [buyback] = enter(moment(2) - SECOND)
    assert "By telephone" in told(market, "buyback.made", "Alpha")[0]
    assert market.changed_days() == ["2026-06-28"]
    assert settled(market) == 640_00

    def correct(what, at=EVE):
        return by_staff(market, buying.correct_buyback, buyback, at, late, portion=what)

    for what, at, words in (
        (portion(4, 2, 3), moment(1), "closed"),
        (portion(12.1, 3, 2), EVE, "OBL-1"),
        (portion(4, 3, 2), EVE, "figures that it has"),
        (portion(4, 3, 22), EVE, "within"),
    ):
        with pytest.raises(Refused, match=words):
            correct(what, at)
    replace(market, buyback, "Beta", portion(4, 3, 2), 25, late)
    assert not fresh(buyback).awaits_replacement
    correct(portion([12, 1], 2), moment(1) - SECOND)
    assert market.owed("Alpha") == [0, 11, 12, 12, 12, 12]
    assert in_mw(replacing.missing_w(fresh(buyback))) == [12, 0]
    assert fresh(buyback).awaits_replacement
    assert market.changed_days() == ["2026-06-28"]
    assert settled(market) == 720_00 - 120_00 - 25_00

    # Alpha has since taken on so much that the MW would not fit again.
    with undone():
        purchase(market, "Alpha", portion(8.1, 2, 1), 9)
        with pytest.raises(Refused, match="above its prequalified"):
            by_staff(market, buying.reverse_buyback, buyback, late)
    by_staff(market, buying.reverse_buyback, buyback, late)
    assert market.owed("Alpha") == [12] * 6
    assert not fresh(buyback).awaits_replacement
    assert (settled(market), settled(market, name="Beta")) == (720_00, 200_00)
    with pytest.raises(Conflict, match="already reversed"):
        by_staff(market, buying.reverse_buyback, buyback, late)


@pytest.mark.rule("OBL-2")
def test_page_and_api_make_and_mend_buybacks_and_keep_them_from_others():
    market = sweden()
    span = {"start": format_utc(hour(2)), "end": format_utc(hour(4))}
    body = {"product": "fcr_d_up", "zone": "SE3", **span}
    with time_machine.travel(EVE, tick=False):
        api, staff, other = market.api("Alpha"), market.api(), market.api("Beta")
        response = api.post("/api/v1/buybacks/", body | {"mw": ["4", "2.5"]}, format="json")
        [made] = response.json()["results"]
        assert [float(row["mw"]) for row in made["missing"]] == [4, 2.5]
        url = f"/api/v1/buybacks/{made['id']}/"
        assert other.get(url).status_code == 404
        assert other.get("/api/v1/buybacks/").json()["results"] == []
        assert other.post(f"{url}withdraw/", {}, format="json").status_code == 404
        for command in ("correct", "reverse", "offer", "replace", "close", "ask"):
            assert api.post(f"{url}{command}/", {}, format="json").status_code == 403
        corrected = staff.post(f"{url}correct/", {"mw": "3", "reason": "Misheard"}, format="json")
        assert corrected.status_code == 200

        browser = market.browser("Alpha")
        assert browser.post("/buybacks/new/", body | {"mw": "9.1"}).status_code == 200
        page = browser.post("/buybacks/new/", body | {"mw": "9"}, follow=True)
        assert "The buyback is registered" in page.text
        assert market.owed("Alpha", hours=3) == [0, 0, 12]
        assert market.browser("Beta").get(f"/buybacks/{made['id']}/").status_code == 404
        assert (
            staff.post(f"{url}reverse/", {"reason": "Wrong BSP"}, format="json").status_code == 200
        )
    assert market.owed("Alpha", hours=3) == [3, 3, 12]
