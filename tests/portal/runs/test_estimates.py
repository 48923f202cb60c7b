from datetime import timedelta

import pytest
import time_machine

from portal.core.refusals import Conflict, Refused
from portal.markets.models import PriceSeries
from portal.runs.estimates.operations import withdraw_estimate
from portal.runs.estimates.views import states_of
from portal.runs.models import Estimate, Run
from portal.sandbox.estimates import close_gaps
from settlement.basis.read import read_basis
from settlement.engine import settle
from settlement.money import MEGA
from settlement.reading.sources import Source
from tests import bases
from tests.bases import day_ahead, energy, regulation
from tests.market import DAY, listed, totals
from tests.portal.runs.scheduled import FINAL, HOUR, SECOND, ScheduledMarket, moment, span

WEEK_BEFORE = DAY - timedelta(days=7)
PRICE = "price:day_ahead:price:SE1"


@pytest.fixture
def market(db):
    with time_machine.travel(FINAL, tick=False):
        yield ScheduledMarket()


def latest():
    return Run.objects.filter(day=DAY).first()


def states(market):
    return [row.get_cell_value("state") for row in _table(market).rows]


def _table(market):
    return market.browser().get("/estimates/").context["table"]


@pytest.mark.rule("RUN-1", "RUN-2")
@pytest.mark.parametrize(
    ("missing", "estimated_cents", "what"),
    [("price", -384_000, "Day-ahead price"), ("energy", -240_000, "Consumption of Alfa")],
)
def test_an_estimate_lets_a_day_become_final_and_real_data_corrects_it(
    market, missing, estimated_cents, what
):
    market.fill(WEEK_BEFORE, price=40, mwh=48)
    market.fill(without=[missing])
    assert "final" not in market.tick(FINAL)

    body = {"day_id": market.described()["id"], "reason": "The sender is down"}
    assert market.api().post("/api/v1/estimates/", body).status_code == 201

    assert (market.tick(FINAL), totals(latest())) == (["final"], {"Alfa": estimated_cents})
    (marked,) = listed(market.api("Alfa"), "statements/")[0]["estimates"]
    assert (marked["what"], marked["when"], marked["reason"]) == (what, "all day", body["reason"])
    assert "17 Jun 2026" in marked["method"]
    page = market.browser("Alfa").get(latest().statements.get().get_absolute_url())
    assert ("The sender is down" in page.text, states(market)) == (True, ["In use"])

    market.fill()
    assert (market.tick(FINAL), totals(latest())) == (["correction"], {"Alfa": -480_000})
    assert (latest().estimates, states(market)) == ([], ["No longer needed"])


@pytest.mark.parametrize("missing", ["price", "result", "energy"])
def test_real_data_that_equals_the_estimate_still_takes_its_mark_away(market, missing):
    market.fill(WEEK_BEFORE)
    market.fill(without=[missing])
    close_gaps(market.staff, DAY, FINAL)
    close_gaps(market.staff, DAY, FINAL)
    market.tick(FINAL)
    assert len(latest().estimates) == 1

    market.fill()

    assert (market.tick(FINAL), latest().estimates) == (["correction"], [])


def test_an_estimated_price_is_in_the_basis_and_not_among_the_published_ones(market):
    market.fill(without=["price"])
    market.estimate(figure=-5 * MEGA)
    market.tick(FINAL)

    run = latest()
    files = [Source.of_bytes("basis.zip", bytes(run.files.basis_zip))]
    again = settle(read_basis(files, currency="EUR").basis, run.book).totals_cents()
    assert {"Alfa": sum(again["Alfa"].values())} == totals(run) == {"Alfa": 48_000}
    assert not PriceSeries.objects.filter(file="day_ahead").exists()


def test_real_prices_replace_an_estimate_quarter_by_quarter(market):
    market.fill(without=["price"])
    market.estimate(figure=10 * MEGA)
    market.store_rows(day_ahead(20, span(DAY, "00:00", "12:00")))
    market.tick(FINAL)

    assert totals(latest()) == {"Alfa": -(48 * 2_000 + 48 * 1_000)}
    assert [one["when"] for one in latest().estimates] == ["12:00–24:00"]


def test_a_capacity_price_and_the_frequency_can_be_estimated(market):
    market.fill()
    market.store_rows(bases.award("mfrr_up", 2, bsp="Bravo"), bases.fcr_plan("fcr_n", 1))
    capacity, frequency = sorted(gap["key"] for gap in market.described()["gaps"])

    market.estimate(gap=capacity, figure=5 * MEGA)
    market.estimate(gap=frequency, figure=50 * MEGA)

    assert (market.tick(FINAL), totals(latest())["Bravo"]) == (["final"], 1_000)
    assert (totals(market.settle())["Bravo"], len(latest().estimates)) == (1_000, 2)


def test_a_statement_names_only_the_estimates_that_touch_it(market):
    elsewhere = {"when": span(DAY), "zone": "SE2"}
    market.fill(WEEK_BEFORE)
    market.fill(without=["energy"])
    market.store_rows(
        energy("sale", 1, brp="Beta"),
        energy("sale", 1, brp="Gamma", **elsewhere),
        day_ahead(50, **elsewhere),
    )
    market.estimate()
    market.tick(FINAL)

    found = {s.party.name: [e["what"] for e in s.estimates] for s in latest().statements.all()}
    assert found == {"Alfa": ["Consumption of Alfa"], "Beta": [], "Gamma": ["Regulation result"]}
    assert listed(market.api("Beta"), "runs/")[0]["estimates"] == []


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({}, "figure"),
        ({"gap": PRICE, "figure": MEGA, "reason": " "}, "reason"),
        ({"figure": MEGA}, "gap"),
        ({"gap": PRICE, "figure": 1_005_000}, "figure"),
        ({"gap": PRICE, "figure": 10**9 * MEGA}, "figure"),
        ({"gap": "result:regulation:SE1", "figure": MEGA}, "figure"),
        ({"gap": "price:day_ahead:price:SE2", "figure": MEGA}, ""),
    ],
    ids=["no history", "no reason", "two gaps", "decimals", "size", "result", "no gap"],
)
def test_a_refused_estimate_stores_nothing(market, arguments, field):
    market.fill(without=["price", "result"])

    with pytest.raises(Refused) as refusal:
        market.estimate(**arguments)

    assert (refusal.value.field, Estimate.objects.count()) == (field, 0)


def test_a_day_is_estimated_only_once_it_is_over(market):
    market.fill(without=["result"])
    end = moment("2026-06-25T00:00")

    with pytest.raises(Refused, match="not over"):
        market.estimate(now=end - SECOND)

    assert len(market.estimate(now=end)) == 1


def test_a_withdrawn_estimate_opens_its_gap_and_another_brings_a_correction(market):
    market.fill(without=["price"])
    (first,) = market.estimate(figure=10 * MEGA)
    market.tick(FINAL)
    withdrawal = {"actor": market.staff, "estimate_id": first.pk, "reason": "Typo", "now": FINAL}

    withdraw_estimate(**withdrawal)

    assert (market.tick(FINAL + HOUR), market.described()["stage"]) == ([], "blocked")
    with pytest.raises(Conflict):
        withdraw_estimate(**withdrawal)
    market.estimate(figure=20 * MEGA)
    assert (market.tick(FINAL + HOUR), totals(latest())) == (["correction"], {"Alfa": -192_000})


def test_the_page_shows_its_proposal_and_takes_a_figure(market):
    market.store_rows(day_ahead(30, span(DAY, "00:00", "23:00")), regulation("none", span(DAY)))
    market.fill(without=["price", "result"])
    browser = market.browser()
    url = browser.get(f"/days/{DAY}/").context["estimate_url"]

    assert "The mean of Wed 24 Jun 2026: 30 EUR/MWh" in browser.get(url, {"gap": PRICE}).text
    page = browser.post(url, {"gap": PRICE, "figure": "−5,10", "reason": "Late"}, follow=True)

    assert "is estimated: 23:00–24:00" in page.text
    assert set(listed(market.api(), "estimates/")[0]["figures"].values()) == {"-5.10"}
    assert market.browser("Alfa").get(url).status_code == 403


def test_no_estimates_have_no_states():
    assert states_of(1, []) == {}
