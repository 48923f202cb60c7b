"""What BSPs report after an activation, and what staff measure and ask for."""

from datetime import date, timedelta

import pytest
import time_machine
from django.urls import reverse

from portal.activation.deliveries.reporting import Delivered, report_deliveries, withdraw_report
from portal.activation.deliveries.requests.asking import ask_for_figures, withdraw_request
from portal.activation.deliveries.units.reporting import UnitFigure, report_units
from portal.activation.models.deliveries import DeliveryReport, UnitReport
from portal.core import registry
from portal.core.notifications import inbox
from portal.core.refusals import Conflict, Refused
from portal.markets.models import MarketDay
from portal.resources.models import Group, MeteringPoint, Placement
from settlement.codes import Product
from settlement.periods import day_end, day_start, to_utc
from tests.activation import NOON, ActivationMarket, quarter
from tests.auctions import SECOND
from tests.entry import TODAY, days, mw
from tests.market import NOW, listed
from tests.portal.activation.delivering import (
    LATER,
    adjustments_wh,
    at,
    charges,
    day_ahead,
    ordered,
    report,
    sheet,
)
from tests.portal.site.lasting import lasting_data

HEADER = "activation,brp,start,end,mwh"


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    with lasting_data(django_db_blocker):
        built = ActivationMarket()
        built.energy_bidder("Alpha")
        built.admit("Rival")
        built.admit("Second", ("brp",))
        built.resource("Alpha", "Elsewhere", "Second")
        built.store(day_ahead("SE1"))
        built.first = ordered(built)
        built.object = Group.objects.get(party__name="Alpha").name
        with time_machine.travel(LATER, tick=False):
            yield built


def todos(market, name, kind, now=LATER):
    return [todo for todo in registry.todos_of(market.actor(name), now) if todo.kind == kind]


def upload(market, path, *lines, name="Alpha"):
    return market.api(name).post(f"/api/v1/{path}/", {"file": sheet(*lines)})


@pytest.mark.rule("ACT-9", "ENE-2", "IMB-1")
def test_a_file_splits_a_delivery_by_brp_and_quarter(market):
    market.settle(TODAY)
    name = market.first.basis_id
    lines = [
        f"{name},,{at(-1)},{at(0)},0.2",
        f"{name},,{at(0)},{at(1)},1.3",
        f"{name},second,{at(0)},{at(1)},0.9",
    ]
    answer = upload(market, "delivery-reports/upload", HEADER, *lines)
    assert sorted(row["mwh"] for row in answer.json()["results"]) == ["0.900000", "1.500000"]
    assert market.changed_days() == [str(TODAY)]
    run = market.settle(TODAY)
    assert charges(run, "Alpha") == {"energy": 24_000, "deduction": -4_800}
    assert adjustments_wh(run, "Balance") == {-1: 200_000, 0: 1_300_000}
    assert adjustments_wh(run, "Second") == {0: 900_000}
    [row] = listed(market.api("Alpha"), "fulfilments/")
    assert (row["fulfilment"], row["state"]) == ("0.800000", "done")
    assert listed(market.api("Rival"), "fulfilments/") == []

    assert upload(market, "delivery-reports/upload", HEADER, *lines).json() == answer.json()
    assert market.changed_days() == []


def test_the_page_takes_a_figure_for_each_quarter_and_explains_the_deduction(market):
    browser, order = market.browser("Alpha"), market.first
    url = f"{reverse('activation:delivery_reports_new')}?activation={order.basis_id}"
    assert url in browser.get(order.get_absolute_url()).text
    assert url in browser.get(reverse("activation:delivery_reports")).text
    form = {"activation": order.basis_id, "start": at(-1), "end": at(2), "mwh": "0,2 2"}
    assert "touches 3 quarter(s)" in browser.post(url, form).text
    page = browser.post(url, form | {"mwh": "0,2 2 0,2"}, follow=True).text
    assert "outside 95% to 120%, so 20% of the energy" in page


def test_the_file_to_fill_in_is_read_once_it_is_filled(market):
    text = market.browser("Alpha").get(reverse("activation:delivery_file", args=[TODAY])).text
    header, row = text.splitlines()
    assert upload(market, "delivery-reports/upload", header, row).status_code == 422
    assert upload(market, "delivery-reports/upload", header, row + "3").status_code == 200


def test_a_report_is_replaced_and_withdrawn(market):
    first, second = report(market, market.first, 1), report(market, market.first, 1.5)
    assert charges(market.settle(TODAY), "Alpha")["deduction"] == -12_000
    about = {"actor": market.actor("Alpha"), "reason": "Wrong", "now": LATER}
    with pytest.raises(Conflict):
        withdraw_report(report_id=first.pk, **about)
    withdraw_report(report_id=second.pk, **about)
    assert market.changed_days() == [str(TODAY)]
    assert charges(market.settle(TODAY), "Alpha") == {"energy": 24_000}


@pytest.mark.rule("ACT-9")
def test_a_bsp_reports_from_the_orders_end_until_the_day_is_final(market):
    order = market.first
    with pytest.raises(Refused, match=r"Report it then.*ACT-9"):
        report(market, order, 3, now=order.end - SECOND)
    own = report(market, order, 3, now=order.end)
    MarketDay.objects.filter(day=TODAY).update(settled_as="final")
    with pytest.raises(Refused, match="is final"):
        report(market, order, 2)
    with pytest.raises(Refused, match="is final"):
        withdraw_report(actor=market.actor("Alpha"), report_id=own.pk, reason="No", now=LATER)
    assert report(market, order, 2, by=None).wh == mw(2)


def test_what_staff_measured_is_told_and_stands(market):
    with pytest.raises(Refused, match="where the figures come from"):
        report_deliveries(actor=market.staff, figures=[Delivered("order-1", 0)], now=LATER)
    measured = report(market, market.first, 2, by=None)
    assert inbox(market.actor("Alpha")).filter(text__contains="has measured 2 MWh").exists()
    with pytest.raises(Refused, match="has measured"):
        report(market, market.first, 3, brp="Second")
    with pytest.raises(Refused, match="has measured"):
        withdraw_report(actor=market.actor("Alpha"), report_id=measured.pk, reason="No", now=LATER)


@pytest.mark.rule("ACT-9")
@pytest.mark.parametrize(
    ("mwh", "more", "cause"),
    [
        (3, {"by": "Rival"}, "no activation"),
        (3, {"brp": "Rival"}, "not among"),
        (3, {"start": quarter(-1) - 1}, "outside the activation"),
        (3, {"end": quarter(2) + 1}, "outside the activation"),
        (3, {"end": quarter(1) - 1}, "for all of"),
        (3, {"start": quarter(1)}, "after the start"),
        (30.000001, {}, "over 10 times"),
        (0, {"cause": "grid"}, "Only the TSO"),
    ],
)
def test_a_bad_report_is_refused(market, mwh, more, cause):
    with pytest.raises(Refused, match=cause):
        report(market, market.first, mwh, **more)
    assert report(market, market.first, 30, start=quarter(-1), end=quarter(2))


def test_a_files_faults_are_named_together_and_nothing_is_stored(market):
    name, span = market.first.basis_id, f"{at(0)},{at(1)}"
    lines = (f"{name},,{span},3", f"order-0,,{span},3", f"{name},Nobody,{span},3")
    answer = upload(market, "delivery-reports/upload", HEADER, *lines)
    assert answer.status_code == 422 and answer.json()["rule"] == "ACT-9"
    assert "row 3, column activation" in answer.text and "row 4, column brp" in answer.text
    assert "overlap" in upload(market, "delivery-reports/upload", HEADER, lines[0], lines[0]).text
    assert not DeliveryReport.objects.exists()


def test_an_unreported_order_is_a_todo_until_the_final_run(market):
    assert todos(market, "Alpha", "delivery", market.first.end - SECOND) == []
    [todo] = todos(market, "Alpha", "delivery")
    assert todo.deadline == to_utc(day_start(days(13)))
    assert todos(market, "Alpha", "delivery", todo.deadline) == []
    report(market, market.first, 3)
    assert todos(market, "Alpha", "delivery") == []


def units(market, now=LATER, **more):
    given = {"product": Product.MFRR_UP, "group": market.object, "available_w": mw(50)}
    figure = UnitFigure(**given | {"start": quarter(0), "end": quarter(2)} | more)
    return report_units(actor=market.actor("Alpha"), figures=[figure], now=now)[0]


@pytest.mark.rule("ACT-9")
def test_figures_per_object_and_unit_change_only_their_quarters(market):
    header = "product,object,unit,start,end,available_mw,activated_mw"
    lines = [f"mfrr_up,{market.object},{unit},{at(0)},{at(2)},50,12" for unit in ("", "alpha se1")]
    assert len(upload(market, "unit-reports/upload", header, *lines).json()["results"]) == 2
    changed = units(market, start=quarter(1), available_w=0)
    assert changed.available_w[47:51] == [None, mw(50), 0, None]
    assert changed.activated_w[48:50] == [mw(12), None]
    assert (changed.version, units(market, start=quarter(1), available_w=0)) == (2, changed)
    assert UnitReport.objects.filter(is_current=True).count() == 2
    assert (
        "Give each quarter once" in upload(market, "unit-reports/upload", header, *lines * 2).text
    )


@pytest.mark.rule("ACT-9")
@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"group": "Nothing"}, "no mFRR object"),
        ({"product": Product.AFRR_UP}, "no aFRR object"),
        ({"unit": "Elsewhere"}, "held no unit"),
        ({"product": Product.MFRR_D_UP}, "asks for no such figures"),
        ({"end": quarter(9)}, "have ended"),
        ({"start": NOON + 60}, "whole quarter"),
    ],
)
def test_bad_unit_figures_are_refused(market, more, cause):
    with pytest.raises(Refused, match=cause):
        units(market, **more)
    assert units(market, end=quarter(8))


@pytest.mark.parametrize(("day", "count"), [(date(2026, 10, 25), 100), (date(2027, 3, 28), 92)])
def test_unit_figures_fill_a_day_of_any_length(market, day, count):
    Placement.objects.update(last_day=None)
    stored = units(market, to_utc(day_end(day)), start=day_start(day), end=day_end(day))
    assert stored.available_w == [mw(50)] * count


def ask(market, now=LATER, **more):
    given = {"start": to_utc(quarter(0)), "end": to_utc(quarter(2)), "due_day": days(100)} | more
    party_id = market.party("Alpha").pk
    return ask_for_figures(actor=market.staff, party_id=party_id, text="Why?", now=now, **given)


@pytest.mark.rule("ACT-9")
def test_staff_can_ask_for_90_days(market):
    last_moment = to_utc(day_end(days(90))) - SECOND
    assert ask(market, last_moment).state == "asked"
    with pytest.raises(Refused, match=r"for 90 days.*ACT-9"):
        ask(market, last_moment + SECOND)
    with pytest.raises(Refused, match="have ended"):
        ask(market, NOW)


@pytest.mark.rule("ACT-9")
def test_a_request_is_a_todo_until_it_is_answered_per_point(market):
    request, header = ask(market, due_day=TODAY), "metering_point,start,end,mwh"
    code = MeteringPoint.objects.get(resource__name="Alpha SE1").code
    tomorrow = LATER + timedelta(days=1)
    assert (
        len(todos(market, "Alpha", "figures")) == len(todos(market, None, "figures", tomorrow)) == 1
    )
    assert todos(market, None, "figures") == []

    def answer(*lines):
        return upload(market, f"figure-requests/{request.pk}/answer", header, *lines)

    good = f"{code},{at(0)},{at(1)},2.75"
    assert "not a metering point of yours" in answer(f"1{good[1:]}").text
    assert "Give times within" in answer(f"{code},{at(0)},{at(3)},1").text
    assert "Give each time once" in answer(good, f"{code},{at(0)},{at(2)},1").text
    assert answer(good).json()["figures"][0]["unit"] == "Alpha SE1"
    assert todos(market, "Alpha", "figures") == []
    assert inbox(market.staff).filter(text__contains="Alpha answered").exists()
    report(market, market.first, 3)
    facts = dict(market.browser().get(request.get_absolute_url()).context["facts"])
    assert facts["Net of the connection points"] == "2.75 MWh"
    assert facts["Net of the delivery reports"] == "3 MWh"
    with pytest.raises(Conflict):
        withdraw_request(actor=market.staff, request_id=request.pk, reason="No", now=LATER)
