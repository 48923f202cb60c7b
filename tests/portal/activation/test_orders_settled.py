"""Orders reach the runs, and the published prices, with no further step."""

import pytest
from django.urls import reverse

from portal.activation import extending
from portal.activation.orders.answering import decline_order
from portal.activation.orders.changing import cancel_order
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.terms import add_rulebook
from portal.runs.coverage import coverage, gaps_in
from portal.runs.gather import gather_basis
from portal.runs.regulation import Activated, day_regulation
from portal.runs.stored import unpack_prices
from settlement.basis.rows import Availability, PriceArea
from settlement.codes import Product
from settlement.periods import day_end
from tests.activation import NOON, ActivationMarket, quarter
from tests.entry import TODAY, days, mw
from tests.market import NOW, totals
from tests.portal.activation.delivering import (
    LATER,
    adjustments_wh,
    at,
    basis_rows,
    charges,
    day_ahead,
    import_afrr,
    ordered,
    report,
)
from tests.portal.site.lasting import lasting_data

ACTIVATIONS = "id,bsp,brp,zone,product,kind,purpose,start,end,mw,price\n"


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    with lasting_data(django_db_blocker):
        built = ActivationMarket()
        built.energy_bidder("Alpha")
        built.store(day_ahead("SE1"))
        yield built


def regulation(market, day=TODAY):
    return day_regulation(Calendar(market.tso.pk), day)


def imported(id="x1", megawatts=12, product="mfrr_up", kind="scheduled", price=80):
    row = f"{id},Alpha,Balance,SE1,{product},{kind},balancing,{at(0)},{at(1)},{megawatts},{price}"
    return {"activations": ACTIVATIONS + row}


def afrr(mwh, first=0, last=1, product="afrr_up", zone="SE1"):
    return f"Alpha,Balance,{zone},{product},{at(first)},{at(last)},{mwh}"


@pytest.mark.rule("ENE-1", "IMB-1")
def test_an_order_is_paid_and_moves_its_brp_along_its_ramps(market):
    ordered(market)
    run = market.settle(TODAY)
    assert totals(run) == {"Alpha": 24_000, "Balance": -21_500}
    assert adjustments_wh(run, "Balance") == {-1: 250_000, 0: 2_500_000, 1: 250_000}


def test_a_ramp_reaches_the_next_day(market):
    ordered(market, number=(day_end(TODAY) - NOON) // 900 - 1)
    assert totals(market.settle(days(1))) == {"Balance": -750}


def test_a_cancelled_order_is_not_settled(market):
    order = ordered(market)
    cancel_order(actor=market.staff, order_id=order.pk, reason="A slip", now=NOW)
    assert totals(market.settle(TODAY)) == {}


@pytest.mark.rule("ENE-2")
def test_a_declined_order_delivered_nothing_until_a_report_says_otherwise(market):
    order = ordered(market)
    market.settle(TODAY)
    decline_order(actor=market.actor("Alpha"), order_id=order.pk, reason="Trip", now=order.start)
    assert market.changed_days() == [str(TODAY)]
    run = market.settle(TODAY)
    assert charges(run, "Alpha") == {"energy": 24_000, "deduction": -24_000}
    assert [row["mwh"] for row in basis_rows(run, "deliveries")] == ["0.000000"]
    report(market, order, 3)
    assert charges(market.settle(TODAY), "Alpha") == {"energy": 24_000}


def test_a_statements_line_leads_to_its_order(market):
    order = ordered(market)
    statements = {one.party.name: one for one in market.settle(TODAY).statements.all()}
    for name, is_linked in (("Alpha", True), ("Balance", False)):
        page = market.browser(name).get(reverse("runs:period", args=[statements[name].pk, NOON]))
        assert page.status_code == 200
        assert (f'href="{order.get_absolute_url()}"' in page.text) is is_linked


def test_an_import_of_what_was_ordered_is_refused(market):
    order = ordered(market)
    for twin in (imported(), imported(order.basis_id, megawatts=5)):
        [fault] = market.preview(twin).faults
        assert f"is the portal's {order.basis_id}, and would count twice" in fault["message"]
    market.store(imported(megawatts=4))
    assert charges(market.settle(TODAY), "Alpha") == {"energy": 32_000}


def test_an_order_for_what_was_imported_stops_the_run(market):
    market.store(imported())
    ordered(market)
    run = market.settle(TODAY)
    assert run.state == "refused" and "would count twice" in run.faults[0]["message"]
    assert regulation(market).prices == {}


def test_imported_areas_decide_their_period_and_the_lowest_availability_counts(market, monkeypatch):
    span, held = {"start": quarter(0), "end": quarter(2)}, "Alpha,SE1,mfrr_up"
    derived = [
        PriceArea(zone="SE1", area="north", **span),
        Availability(bsp="Alpha", zone="SE1", product=Product.MFRR_UP, w=mw(5), **span),
    ]
    monkeypatch.setattr(extending, "basis_sources", [lambda calendar, day: derived])
    market.store(
        {
            "price_areas": f"zone,start,end,area\nSE4,{at(0)},{at(1)},south",
            "availability": "bsp,zone,product,start,end,mw\n"
            f"{held},{at(0)},{at(1)},3\n{held},{at(1)},{at(2)},7",
        }
    )
    basis = gather_basis(Calendar(market.tso.pk), TODAY)
    assert [(row.zone, row.start) for row in basis.price_areas] == [
        ("SE4", quarter(0)),
        ("SE1", quarter(1)),
    ]
    assert {row.start: row.w for row in basis.availability} == {NOON: mw(3), quarter(1): mw(5)}


def test_a_day_needs_no_published_regulation_once_it_is_activated_here(market):
    def gaps():
        return [gap.what for gap in gaps_in(coverage(Calendar(market.tso.pk), [TODAY])[TODAY])]

    assert gaps() == ["Regulation result"] and regulation(market).prices == {}
    market.start_activation()
    assert gaps() == []
    assert {price.imbalance_cents for price in regulation(market).prices.values()} == {3_000}


@pytest.mark.rule("PUB-1")
def test_a_day_is_priced_before_its_run_as_the_run_prices_it(market):
    ordered(market)
    ordered(market, 4, 10, 1, product="mfrr_down")
    found = regulation(market)
    assert found.activated_wh == {
        Activated("SE1", quarter(0), "mfrr_up", "scheduled", "balancing"): 3_000_000,
        Activated("SE1", quarter(1), "mfrr_down", "scheduled", "balancing"): 1_000_000,
    }
    assert [found.prices["SE1", quarter(n)].imbalance_cents for n in range(3)] == [
        8_000,
        1_000,
        3_000,
    ]
    assert found.prices == unpack_prices(market.settle(TODAY).files.prices)
    assert regulation(market, days(5)).prices == {}


@pytest.mark.rule("PRICE-7")
def test_only_the_quarters_that_mari_has_priced_have_a_price(market):
    add_rulebook(actor=market.staff, rulebook="se-2027", since=TODAY, now=NOW)
    header = "zone,start,end,scheduled_direction,scheduled_price,scheduled_mwh"
    market.store({"mari": f"{header}\nSE1,{at(0)},{at(2)},up,95,3"})
    found = regulation(market)
    assert {key: price.imbalance_cents for key, price in found.prices.items()} == {
        ("SE1", quarter(0)): 9_500,
        ("SE1", quarter(1)): 9_500,
    }
    assert found.mari["SE1", NOON].scheduled_cents == 9_500


@pytest.mark.rule("ENE-1")
def test_afrr_energy_is_paid_at_the_directions_price_and_keeps_its_sum(market):
    ordered(market)
    assert (
        import_afrr(market, afrr("3.000001", 0, 2), afrr(0, product="afrr_down")).state == "applied"
    )
    run = market.settle(TODAY)
    assert charges(run, "Alpha") == {"energy": 24_000 + 12_000 + 4_500}
    automatic = [row["mw"] for row in basis_rows(run, "activations") if row["kind"] == "automatic"]
    assert sorted(automatic) == ["6.000000", "6.000004"]


def test_afrr_energy_is_corrected_taken_back_and_repeated_without_effect(market):
    import_afrr(market, afrr(2))
    market.settle(TODAY)
    import_afrr(market, afrr(2))
    assert market.changed_days() == []
    import_afrr(market, afrr(1))
    assert charges(market.settle(TODAY), "Alpha") == {"energy": 3_000}
    taken_back = import_afrr(market, afrr(0))
    assert totals(market.settle(TODAY)) == {}
    undo = market.api().post(f"/api/v1/imports/{taken_back.pk}/undo/", {"reason": "Wrong"})
    assert undo.status_code == 200
    assert charges(market.settle(TODAY), "Alpha") == {"energy": 3_000}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([afrr(1), afrr(2, 0, 2)], "Give each quarter once"),
        ([afrr(1, zone="NO1")], "has no aFRR up in NO1"),
        ([afrr(-1)], "-1"),
        ([afrr(1, product="mfrr_up")], "mfrr_up"),
        ([afrr(1, 1, 0)], "after the start"),
        ([afrr(1).replace(at(0), at(0, 5))], "whole quarter"),
        ([afrr(0)], "holds no energy"),
    ],
)
def test_bad_afrr_energy_is_refused(market, rows, cause):
    upload = import_afrr(market, *rows)
    assert upload.state == "refused" and cause in upload.faults[0]["message"]


def test_afrr_comes_as_energy_or_as_activations(market):
    as_activation = imported(product="afrr_up", kind="automatic", price="")
    import_afrr(market, afrr(1))
    assert "would count twice" in market.preview(as_activation).faults[0]["message"]
    import_afrr(market, afrr(0))
    market.store(as_activation)
    assert "the activation x1" in import_afrr(market, afrr(1)).faults[0]["message"]


@pytest.mark.rule("ACT-9")
def test_a_bsp_reports_on_an_imported_activation_until_the_tso_has_measured_it(market):
    market.store(imported())
    report(market, "x1", 1.5)
    assert charges(market.settle(TODAY), "Alpha") == {"energy": 24_000, "deduction": -12_000}
    market.store({"deliveries": f"activation,brp,start,end,mwh\nx1,Balance,{at(0)},{at(1)},3"})
    assert charges(market.settle(TODAY), "Alpha") == {"energy": 24_000}
    with pytest.raises(Refused, match="has imported its delivery"):
        report(market, "x1", 2, now=LATER)
