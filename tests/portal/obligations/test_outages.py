"""A resource that is out of service: what may still be offered, and what it touches."""

from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.auctions.gather import Gathered
from portal.core.refusals import Conflict, Refused
from portal.obligations import purchasing
from portal.obligations.shortfalls import outages, reporting
from portal.resources.models import Outage, Placement, Resource
from portal.resources.offerable import Offerable
from settlement.codes import Product
from settlement.money import MEGA
from settlement.periods import HOUR_S
from tests.auctions import DELIVERY, SECOND, hour, offer
from tests.entry import days, mw
from tests.market import NOW
from tests.obligations import EVE, ObligationMarket, hourly, moment, portion, sweden
from tests.portal.obligations.planning import AUTUMN, main_text, plan, take_out, todos
from tests.portal.obligations.test_purchases import contract, danish

NEXT = days(4)


def two_units(rulebook="se-2024", products=("mfrr_up",)):
    """Alpha has Hydro and Wind, of 10 MW each. In Norway they are two station groups."""
    market = ObligationMarket(rulebook)
    market.admit("Alpha")
    market.admit("Balance", ("brp",))
    for name in ("Hydro", "Wind"):
        unit = market.resource("Alpha", name, technology=name.lower())
        for product in products:
            market.prequalify(unit, product, 10)
    market.structure("Alpha")
    return market


def group(unit):
    return Placement.objects.get(resource__name=unit).group.name


def offerable(market, day=DELIVERY):
    volumes = Offerable(market.party("Alpha"), day)
    return [volumes.watts(Product.MFRR_UP, "SE1", start) / MEGA for start in volumes.hours]


def buy(market, megawatts, first, hours, product="mfrr_up", zone="SE1"):
    given = {"product": product, "zone": zone, "volume_w": mw(megawatts), "price_cents": 500}
    given |= {"start": moment(first), "end": moment(first + hours), "reason": "A test", "now": NOW}
    party_id = market.party("Alpha").pk
    return purchasing.make_special_purchase(actor=market.staff, party_id=party_id, **given)


def end_early(market, outage, end, now=EVE, name="Alpha"):
    return outages.end_outage(actor=market.actor(name), outage_id=outage.pk, end=end, now=now)


def by_hour(portions):
    return {
        (p.product.value, (start - hour(0)) // HOUR_S): watts / MEGA
        for p in portions
        for start, watts in p.hourly_w.items()
    }


def lacking(outage, now=EVE):
    return by_hour(touched.portion for touched in outages.Impact(outage, now).obligations)


@pytest.mark.rule("OBL-8")
def test_an_outage_lowers_every_hour_that_it_touches_until_it_is_ended():
    market = two_units()
    wind = take_out(market, "Wind", moment(2, 45), moment(25, 15))
    hydro = take_out(market, "Hydro", moment(3), moment(4))
    assert offerable(market) == [20, 20, 10, 0] + [10] * 20
    assert offerable(market, NEXT) == [10, 10] + [20] * 22
    query = {"day": DELIVERY, "cell": f"mfrr_up.SE1.{hour(2)}"}
    page = main_text(market.browser("Alpha").get("/offerable/", query))
    assert "Wind does not count: it is out of service" in page
    assert "Hydro does not count" not in page

    with pytest.raises(Refused, match="Only the TSO"):
        end_early(market, wind, moment(5), moment(5, 15))
    end_early(market, wind, moment(5), moment(5, 15) - SECOND)
    end_early(market, hydro, moment(3))
    assert offerable(market) == [20, 20, 10, 10, 10] + [20] * 19
    with pytest.raises(Conflict):
        end_early(market, hydro, moment(3))

    take_out(market, "Wind", moment(3, day=AUTUMN), moment(4, day=AUTUMN))
    assert offerable(market, AUTUMN) == [20, 20, 20, 10] + [20] * 21


@pytest.mark.rule("OBL-8")
def test_an_outage_is_of_an_own_resource_and_has_not_ended():
    market = sweden()
    for more, why in (
        ({"now": moment(8)}, "has passed"),
        ({"actor": market.actor("Beta")}, "in service"),
        ({"actor": market.staff}, "Say why"),
        ({"end": moment(2)}, "after the start"),
        ({"end": moment(2) + timedelta(days=366)}, "366 days"),
    ):
        with pytest.raises(Refused, match=why):
            take_out(market, "Alpha SE3", **more)
    outage = take_out(market, "Alpha SE3", now=moment(8) - SECOND)
    again = take_out(market, "Alpha SE3", now=moment(30), actor=market.staff, call=market.call())
    assert again == outage
    with pytest.raises(Outage.DoesNotExist):
        end_early(market, outage, moment(4), name="Beta")


@pytest.mark.rule("BID-6")
def test_bids_above_what_is_left_are_listed_refused_and_cut_at_the_gate():
    market = two_units()
    sale = market.auction("frr", {("mfrr_up", "SE1"): 20})
    market.bid(
        "Alpha", sale, *hourly("mfrr_up", "SE1", 8, 9, 1, 2), *hourly("mfrr_up", "SE1", 7, 5, 1, 2)
    )
    outage = take_out(market, "Wind", now=NOW)
    assert by_hour(outages.Impact(outage, NOW).bids) == {("mfrr_up", 2): 5}
    with pytest.raises(Refused, match="Wind is out of service"):
        market.bid("Alpha", sale, offer("mfrr_up", "SE1", 11, 5, 7))

    market.close(sale)

    won = sale.bids.standing().order_by("start", "price_cents")
    assert [bid.result.watts / MEGA for bid in won] == [7, 8, 7, 3]
    assert (outages.Impact(outage, NOW).bids, lacking(outage)) == ([], {})


@pytest.mark.rule("BID-6")
def test_a_station_groups_bid_is_bound_by_its_own_units_though_the_zone_has_room():
    market = two_units("no-2026")
    sale = market.auction("frr", {("mfrr_up", "NO1"): 10})
    bids = [offer("mfrr_up", "NO1", 6, 5, n, group=group("Wind")) for n in (1, 2)]
    market.bid("Alpha", sale, *bids)
    outage = take_out(market, "Wind", now=NOW)

    assert by_hour(outages.Impact(outage, NOW).bids) == {("mfrr_up", 2): 6}
    assert [bid.start for bid in Gathered(sale).folder.bids] == [hour(1)]
    with pytest.raises(Refused, match="can give 0 MW"):
        market.bid("Alpha", sale, offer("mfrr_up", "NO1", 6, 5, 7, group=group("Wind")))
    market.bid("Alpha", sale, bids[0], offer("mfrr_up", "NO1", 10, 5, 2, group=group("Hydro")))
    assert outages.Impact(outage, NOW).bids == []

    market.close(sale)
    assert lacking(take_out(market, "Wind", moment(1), moment(3))) == {("mfrr_up", 1): 6}


@pytest.mark.rule("OBL-1")
def test_nothing_is_bought_from_or_handed_to_a_unit_that_is_out():
    market = sweden()
    take_out(market, "Alpha SE4", moment(29, 45), moment(30))
    with pytest.raises(Refused, match=r"29 Jun 2026.*05:00.*out of service"):
        buy(market, 1, 0, 72, zone="SE4")
    buy(market, 20, 0, 29, zone="SE4")
    buy(market, 20, 30, 42, zone="SE4")

    outage = take_out(market, "Beta SE3", moment(7, 45), moment(9))
    transfer = market.offer("Alpha", "Beta", portion(1))
    with pytest.raises(Refused, match="out of service"):
        market.accept("Beta", transfer)
    end_early(market, outage, moment(7, 45), name="Beta")
    market.accept("Beta", transfer)
    assert market.owed("Beta") == [1] * 6


@pytest.mark.rule("OBL-8")
def test_the_page_and_the_api_list_what_it_touches_over_products_and_days(time_machine):
    market = sweden()
    buy(market, 5, 23, 3, zone="SE3")
    buy(market, 5, 2, 3, zone="SE4")
    plan(market, portion(12))
    time_machine.move_to(moment(6, 20), tick=False)
    unit = Resource.objects.get(name="Alpha SE3")
    typed = {"resource_id": unit.pk, "start": "2026-06-28 05:00", "end": "2026-06-29 00:30"}
    client = market.browser("Alpha")

    page = main_text(client.post("/outages/new/", typed | {"cause": "grid"}, follow=True))

    assert "Lacking: 12 MW of FCR-D up in SE3, Sun 28 Jun 05:00–08:00" in page
    assert "Lacking: 5 MW of mFRR up in SE3, Sun 28 Jun 23:00" in page
    assert "Planned above what is left: 12 MW of FCR-D up in SE3" in page
    url, api = f"/api/v1/outages/{Outage.objects.get().pk}/", market.api("Alpha")
    found = {
        kind: [(p["product"], [Decimal(h["mw"]) for h in p["hours"]]) for p in own]
        for kind, own in api.get(f"{url}impact/").json().items()
    }
    owed = [("fcr_d_up", [12, 12, 12]), ("mfrr_up", [5, 5])]
    assert found == {"obligations": owed, "plans": [("fcr_d_up", [12, 12])], "bids": []}
    assert market.api("Beta").get(f"{url}impact/").status_code == 404
    api.post(f"{url}end/", {"end": "2026-06-28 06:15"}, format="json")
    assert len(api.get(f"{url}impact/").json()["obligations"]) == 1
    time_machine.move_to(moment(8), tick=False)
    assert api.get(f"{url}impact/").json() == {"obligations": [], "plans": [], "bids": []}


@pytest.mark.rule("OBL-8")
def test_the_todo_stands_until_every_quarter_is_on_offer_or_reported():
    market = sweden()
    take_out(market, "Alpha SE3", moment(2, 30), moment(4, 15))

    def asked(now=EVE):
        return [todo.deadline for todo in todos(market, "Alpha", now, "outage")]

    assert (asked(), asked(moment(4, 15)), asked(moment(6))) == ([moment(1)], [moment(5)], [])
    market.offer("Alpha", "Beta", portion([12, 12]))
    market.fall_short("Alpha", portion([11], 4))
    assert (len(asked()), len(asked(moment(4, 15) - SECOND))) == (1, 1)
    report = market.fall_short("Alpha", portion([12], 4))
    assert asked() == []
    about = {"actor": market.actor("Alpha"), "shortfall_id": report.pk, "now": EVE}
    reporting.end_shortfall(end=moment(4, 15), **about)
    assert asked() == []
    take_out(market, "Alpha SE3", moment(4, 15), moment(4, 30))
    assert asked() == [moment(3)]


@pytest.mark.rule("BID-6")
def test_mw_that_two_products_share_have_to_be_reported_only_once():
    market = two_units("no-2026", ("afrr_up", "mfrr_up"))
    buy(market, 12, 2, 1, "mfrr_up", "NO1")
    buy(market, 8, 2, 1, "afrr_up", "NO1")
    outage = take_out(market, "Wind")
    assert lacking(outage) == {("afrr_up", 2): 8, ("mfrr_up", 2): 10}
    market.fall_short("Alpha", portion([8], product="afrr_up", zone="NO1"))
    assert lacking(outage)["mfrr_up", 2] == 2
    market.fall_short("Alpha", portion([2], product="mfrr_up", zone="NO1"))
    assert todos(market, "Alpha", EVE, "outage") == []


@pytest.mark.rule("OBL-8")
def test_a_danish_contract_has_a_board_and_outages_but_no_plans(time_machine):
    market = danish()
    contract(market, 5, last_day=NEXT)
    outage = take_out(market, "Alfa DK1", moment(23), moment(25))
    assert lacking(outage) == {("mfrr_up", 23): 5, ("mfrr_up", 24): 5}
    time_machine.move_to(EVE, tick=False)
    client = market.browser("Alfa")
    board = main_text(client.get("/obligations/", {"day": NEXT}))
    assert "Less is available than owed: 00:00–01:00" in board
    assert ("Planned" in board, todos(market, "Alfa", EVE, "plan")) == (False, [])
    assert client.get(f"/plans/{NEXT}/{outage.party_id}/").status_code == 404
    assert len(todos(market, "Alfa", EVE, "outage")) == 1
    missing = portion(5, 23, 2, "mfrr_up", "DK1")
    reporting.report_shortfall(actor=market.actor("Alfa"), portion=missing, now=EVE)
    assert todos(market, "Alfa", EVE, "outage") == []


def test_outages_that_touch_nothing_cost_the_home_page_no_queries_of_their_own():
    market, counts = sweden(), []
    for number in range(1, 4):
        take_out(market, "Alpha SE4", moment(number), moment(number * 2_000))
        with CaptureQueriesContext(connection) as queries:
            assert todos(market, "Alpha", EVE, "outage") == []
        counts.append(len(queries))
    assert counts == [counts[0]] * 3
