"""Norway: failed deliveries, the log of mFRR-D, and its quarterly report."""

from datetime import date

import pytest
import time_machine
from django.urls import reverse

from portal.activation.deliveries.log.keeping import issue_log_report, justify_order, quarter_after
from portal.activation.deliveries.reporting import withdraw_report
from portal.activation.deliveries.requests.asking import ask_for_figures
from portal.core import registry
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.runs.regulation import day_regulation
from settlement.periods import day_start, to_utc
from tests.activation import NOON, ActivationMarket
from tests.auctions import SECOND
from tests.entry import TODAY, days
from tests.market import listed
from tests.portal.activation.delivering import (
    LATER,
    at,
    basis_rows,
    charges,
    day_ahead,
    ordered,
    report,
)
from tests.portal.site.lasting import lasting_data

JULY = to_utc(day_start(date(2026, 7, 1)))


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    with lasting_data(django_db_blocker):
        built = ActivationMarket("no-2026")
        built.energy_bidder("Alpha", ("mfrr_up", "mfrr_d_up"))
        built.store(day_ahead("NO1", 8))
        built.manual = ordered(built, number=1)
        built.disturbance = ordered(built, 20, 500, product="mfrr_d_up")
        with time_machine.travel(JULY, tick=False):
            yield built


def justify(market, purpose="balancing", order=None, **more):
    given = {"background": "A line tripped", "justification": "The zone was short"} | more
    order_id = (order or market.disturbance).pk
    return justify_order(actor=market.staff, order_id=order_id, purpose=purpose, now=LATER, **given)


def issue(market, now=JULY):
    return issue_log_report(actor=market.staff, first_day=TODAY, now=now)


def todos(market, now):
    return [t.title for t in registry.todos_of(market.staff, now) if t.kind.startswith("mfrr_d_")]


@pytest.mark.rule("ENE-3", "ACT-9")
def test_staff_measure_a_failed_delivery_and_find_its_cause(market):
    prices = f"zone,product,auction,start,end,price\nNO1,mfrr_up,main,{at(0)},{at(4)},10"
    market.store({"capacity_prices": prices})
    with pytest.raises(Refused, match="the TSO measures"):
        report(market, market.manual, 3)
    by_grid = report(market, market.manual, 1, by=None, cause="grid")
    assert not charges(market.settle(TODAY), "Alpha").get("failed_activation")
    withdraw_report(actor=market.staff, report_id=by_grid.pk, reason="Not the grid", now=LATER)
    market.manual.refresh_from_db()
    assert market.manual.cause == ""
    report(market, market.manual, 1, by=None)
    assert charges(market.settle(TODAY), "Alpha")["failed_activation"] == -4_000


@pytest.mark.rule("ENE-4")
def test_a_failure_of_mfrr_d_is_in_the_bases_of_the_six_days_after(market):
    report(market, market.disturbance, 0, by=None)
    found = [basis_rows(market.settle(days(n)), "deliveries") for n in (6, 7)]
    assert [[row["activation"] for row in rows] for rows in found] == [
        [market.disturbance.basis_id],
        [],
    ]


def test_norway_asks_for_no_figures_per_connection_point(market):
    order = market.manual
    span = {"start": order.start, "end": order.end, "due_day": days(9), "text": "Why?"}
    with pytest.raises(Refused, match="ACT-9"):
        ask_for_figures(actor=market.staff, party_id=order.party_id, now=LATER, **span)


@pytest.mark.rule("ACT-8", "PRICE-6")
def test_only_balancing_sets_the_imbalance_price(market):
    def price_cents():
        return day_regulation(Calendar(market.tso.pk), TODAY).prices["NO1", NOON].imbalance_cents

    market.settle(TODAY)
    justify(market)
    assert (price_cents(), market.changed_days()) == (50_000, [])
    justify(market, "congestion")
    assert (price_cents(), market.changed_days()) == (3_000, [str(TODAY)])


@pytest.mark.rule("ACT-8")
def test_the_log_takes_mfrr_d_with_both_its_reasons(market):
    with pytest.raises(Refused, match="not in the log"):
        justify(market, order=market.manual)
    with pytest.raises(Refused, match="ACT-8"):
        justify(market, justification=" ")
    api = market.api()
    assert [row["justification"] for row in listed(api, "mfrr-d-log/?justified=no")] == [None]
    justify(market)
    assert listed(api, "mfrr-d-log/?justified=no") == []
    assert "The zone was short" in market.browser().get(reverse("activation:mfrr_d_log")).text
    assert "The zone was short" not in (
        market.browser("Alpha").get(market.disturbance.get_absolute_url()).text
    )


@pytest.mark.rule("ACT-8")
def test_a_quarter_is_reported_once_it_has_ended_and_all_is_justified(market):
    assert todos(market, JULY - SECOND) == ["Justify the class of 1 mFRR-D activation"]
    with pytest.raises(Refused, match=f"such as {market.disturbance}"):
        issue(market)
    justify(market)
    with pytest.raises(Refused, match="has not ended"):
        issue(market, JULY - SECOND)
    assert todos(market, JULY) == ["Issue the mFRR-D report for 2026-Q2"]
    answer = market.api().post("/api/v1/mfrr-d-reports/", {"quarter": "2026 q2"}).json()
    [entry] = answer["entries"]
    assert (entry["mwh"], entry["justification"]) == ("5.000000", "The zone was short")
    assert todos(market, JULY) == []
    pdf = market.api().get(f"/api/v1/mfrr-d-reports/{answer['id']}/report.pdf")
    assert pdf.content.startswith(b"%PDF")


def test_an_issued_report_stays_and_a_change_makes_a_new_one(market):
    justify(market)
    first = issue(market)
    assert issue(market) == first
    row = f"x1,Alpha,Balance,NO1,mfrr_d_up,direct,congestion,{at(4)},{at(5)},10,300"
    market.store({"activations": f"id,bsp,brp,zone,product,kind,purpose,start,end,mw,price\n{row}"})
    page = market.browser().get(first.get_absolute_url())
    assert "The log has changed" in page.text and len(page.context["table"].rows) == 1
    second = issue(market)
    assert (second.number, [entry[0] for entry in second.entries][1:]) == (2, ["x1"])


def test_a_quarter_without_activations_is_reported_too(market):
    market.start_activation()
    january = to_utc(day_start(date(2027, 1, 1)))
    assert "Issue the mFRR-D report for 2026-Q4" in todos(market, january)
    assert (
        issue_log_report(actor=market.staff, first_day=date(2026, 10, 1), now=january).entries == []
    )
    assert [quarter_after(date(2028, month, 1)).month for month in (1, 4, 7, 10)] == [4, 7, 10, 1]
