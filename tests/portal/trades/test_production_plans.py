from datetime import timedelta

import pytest
from lxml import html

from portal.core import audit
from portal.core.refusals import Conflict, Refused
from portal.positions.volumes import energy_rows
from portal.trades.models import ProductionPlan
from settlement.periods import HOUR_S, day_end, day_periods, day_start, format_utc, to_utc
from tests import bases
from tests.market import DAY, listed, totals
from tests.portal.trades.dealing import (
    AUTUMN,
    SECOND,
    SPRING,
    TradeMarket,
    main_text,
    moment,
    upload,
)

pytestmark = pytest.mark.rule("POS-3")
MISSING = "production_plan.missing"


@pytest.fixture
def market():
    return TradeMarket("dk-2020")


def planned_mwh(market):
    return [wh / 10**6 for wh in energy_rows(market.tso.pk, DAY).wh.tolist()]


def test_the_last_plan_before_each_step_counts_summed_to_quarters(market):
    market.plan("power_plan", 12, 12, 12, 12, 12)
    market.plan("power_plan", 12, 24, now=moment("10:05") - SECOND)
    with pytest.raises(Refused, match="10:05 has begun") as refused:
        market.plan("power_plan", 12, 36, 36, now=moment("10:05"))
    market.plan("power_plan", 12, 24, 36, now=moment("10:05"))
    assert (refused.value.rule, planned_mwh(market)) == ("POS-3", [6])
    assert list(ProductionPlan.objects.values_list("version", flat=True)) == [3, 2, 1]


def test_an_hour_of_the_production_plan_closes_when_it_begins(market):
    market.plan("production_plan", 10, now=moment("10:00") - SECOND)
    with pytest.raises(Refused, match="has begun"):
        market.plan("production_plan", 11, now=moment("10:00"))
    with pytest.raises(Conflict):
        market.plan("production_plan", 11, seen_version=0)


@pytest.mark.parametrize(("early", "is_late"), [(SECOND, False), (timedelta(), True)])
def test_a_plan_after_17_on_the_eve_is_taken_and_recorded_as_late(market, early, is_late):
    [plan] = market.plan("power_plan", 1, now=moment("2026-06-23T17:00") - early)
    [entry] = audit.history_of(market.actor("Alpha"), plan)
    assert ("after it was due" in entry.summary) is is_late


def test_only_staff_take_a_plan_back_or_change_it_after_delivery(market):
    market.price(DAY)
    market.plan("production_plan", 10, 10)
    with pytest.raises(Refused, match="cannot be taken back"):
        market.plan("production_plan", None)
    market.settle()
    market.plan("production_plan", None, 4, reason="Their link was down", now=moment("23:00"))
    assert (planned_mwh(market), market.changed_days()) == ([4], [str(DAY)])
    assert "Their link was down" in market.told("Alpha")[0]


def test_a_producer_has_each_missing_plan_to_do(market):
    market.retailer("Alpha", "Made-up Turbines", "production")
    market.retailer("Beta", "Made-up Shop")
    assert market.todos("Beta", MISSING) == []
    for kind, steps in (("production_plan", 48), ("power_plan", 575)):
        market.plan(kind, *[1] * steps, start="2026-06-23T00:00", now=moment("2026-06-22T12:00"))
    [todo] = market.todos("Alpha", MISSING)
    assert todo.title == "Send the power plan for DK1, Wed 24 Jun 2026"
    assert todo.deadline == moment("2026-06-23T17:00") and "23:55–24:00" in todo.consequence
    [todo] = market.todos("Alpha", MISSING, moment("2026-06-23T17:00"))
    assert todo.deadline == moment("23:55")
    assert "Alpha: Power plan, DK1" in main_text(market.browser().get("/production-plans/"))
    assert "Power plan, DK1" not in main_text(market.browser("Beta").get("/production-plans/"))


def test_controllable_consumption_owes_a_plan_that_stays_out_of_the_basis(market):
    since = moment("2026-06-01T12:00")
    market.admit("Boiler", ("brp", "bsp"), now=since)
    market.resource("Boiler", "Kettle", "Beta", technology="consumption", now=since)
    assert ["consumption plan" in todo.title for todo in market.todos("Beta", MISSING)] == [
        True
    ] * 2
    market.plan("consumption_plan", 20, 20, 20, name="Beta")
    assert planned_mwh(market) == []


@pytest.mark.parametrize(("day", "hours"), [(SPRING, 23), (AUTUMN, 25)])
def test_a_statement_is_settled_against_the_plans_of_a_clock_change(market, day, hours):
    market.price(day)
    row = f"Alpha,DK1,production,{format_utc(day_start(day))},{format_utc(day_end(day))}"
    market.store({"energy": f"brp,zone,kind,start,end,mwh\n{row},{40 * hours}\n"})
    about = {"start": day_start(day), "now": to_utc(day_start(day) - 8 * HOUR_S)}
    market.plan("production_plan", *[39] * hours, **about)
    market.plan("power_plan", *[26] * len(day_periods(day, 300)), **about)
    run = market.settle(day)
    quantities = {}
    for line in listed(market.api("Alpha"), f"statements/{run.statements.get().pk}/lines/"):
        quantities.setdefault(line["charge"], []).append(float(line["quantity"]))
    assert quantities == {
        "production_imbalance": [1] * hours,
        "consumption_imbalance": [39] * hours,
        "power_imbalance": [1] * 4 * hours,
    }


def test_a_plan_that_the_tso_imported_is_not_doubled(market):
    market.store_rows(bases.energy("production_plan", 7, bases.HOUR, brp="Alpha"))
    [plan] = market.plan("production_plan", 10, 20)
    assert sum(planned_mwh(market)) == 27
    assert "counts instead" in main_text(market.browser("Alpha").get(plan.get_absolute_url()))


def test_plans_are_kept_but_not_settled_under_a_single_price():
    market = TradeMarket("dk-2025")
    market.price(DAY)
    [plan] = market.plan("production_plan", 10)
    market.plan("power_plan", 10, 10, 10)
    market.report("Alpha", "Beta", 1)
    run = market.settle()
    assert totals(run) == {"Alpha": 3_000, "Beta": -3_000} and "plans" not in str(run.warnings)
    market.plan("production_plan", 11)
    assert market.changed_days() == []
    page = market.browser("Alpha").get(plan.get_absolute_url())
    assert "not used in settlement" in main_text(page)


def test_other_terms_take_no_plans():
    market = TradeMarket("no-2026")
    with pytest.raises(Refused, match="ask for no production plans"):
        market.plan("power_plan", 1)
    url = f"/production-plans/{DAY}/{market.party('Alpha').pk}/NO1/power_plan/"
    assert market.browser("Alpha").get(url).status_code == 404


def test_a_plan_is_typed_sent_by_file_and_sent_through_the_api(market):
    browser, api = market.browser("Alpha"), market.api("Alpha")
    url = f"/production-plans/{AUTUMN}/{market.party('Alpha').pk}/DK1/power_plan/"
    assert len(html.fromstring(browser.get(url).content).xpath("//td/input[not(@readonly)]")) == 300
    assert market.browser("Beta").get(url).status_code == 404
    assert browser.post(url, {"seen_version": 0, "mw.0": "1,5"}).status_code == 302

    body = {"zone": "DK1", "kind": "power_plan", "start": f"{AUTUMN} 00:05", "mw": [3]}
    sent = api.post("/api/v1/production-plans/", body | {"end": f"{AUTUMN} 00:10"}, format="json")
    assert sent.status_code == 201
    row = f"DK1,power_plan,{AUTUMN} 00:10,{AUTUMN} 00:20,7.5"
    [plan] = upload(api, "production-plans", f"zone,kind,start,end,mw\n{row}\n").json()["results"]
    assert [float(mw) for mw in plan["mw"][:4]] == [1.5, 3, 7.5, 7.5]
    assert (plan["version"], plan["mwh"][:2]) == (3, ["1.000000", None])

    file = browser.get(url, {"download": "xlsx"}).content
    assert upload(api, "production-plans", file, "a.xlsx").json()["results"] == [plan]
