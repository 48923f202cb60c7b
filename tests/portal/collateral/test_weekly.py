"""Three invoiced weeks, built once. Alpha is a BRP that pays 288.00 a day, and Gamma a BSP."""

from datetime import date, timedelta
from functools import partial

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.collateral import due
from portal.collateral.claims import DRAWS
from portal.collateral.debts import exposures
from portal.collateral.drawing import draw_collateral
from portal.collateral.models import Call, Deposit, Requirement
from portal.collateral.operations import override_requirement, release_deposit, set_requirement
from portal.core.models import Notification
from portal.core.refusals import Refused
from portal.invoices.crediting import credit_invoice
from portal.invoices.extras import add_extra
from portal.invoices.models import Payment, Week
from portal.invoices.payments.paying import record_payment
from portal.invoices.reviewing import release_invoices
from portal.markets.models import Tso
from portal.parties.standing import standings_of
from portal.sandbox.cast import MARKETS
from portal.sandbox.collateral import build_collateral
from portal.sandbox.models import Sandbox
from tests.closing import MONDAY, ClosingMarket, moment, monday
from tests.entry import TODAY, days, document
from tests.market import NOW, listed
from tests.portal.applications.cases import SECOND, checklist
from tests.portal.collateral.sums import tick
from tests.portal.site.lasting import lasting_data

PUBLISHED, DUE = moment(date(2026, 6, 29), 13), moment(date(2026, 6, 30), 11)
# A week's fees are 672 MWh at 2.00, 67.2 MWh at 1.15, and 30. VAT adds a quarter.
FEES, IMBALANCE = 1_814_10, 2_520_00
INVOICE = FEES + IMBALANCE


def charge(market, name, role, euros):
    about = {"party_id": market.party(name).pk, "role": role, "text": "Made up", "reason": "Test"}
    add_extra(actor=market.staff, amount_cents=round(-euros * 100), now=NOW, **about)


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    with time_machine.travel(NOW, tick=False), lasting_data(django_db_blocker):
        market = ClosingMarket()
        for name, role in (("Alpha", "brp"), ("Beta", "brp"), ("Gamma", "bsp")):
            market.admit(name, [role], now=moment(MONDAY))
        for number in range(3):
            charge(market, "Gamma", "bsp", 100)
            market.issued_week(monday(number))
        market.admit("New", ["brp"])
        yield market


def weekly(name="Alpha"):
    return Requirement.objects.filter(party__name=name, kind="weekly").first()


def exposure(market, name="Alpha"):
    return exposures(market.actor(name), TODAY)[0]


def invoice(market, number=0, name="Alpha", role="brp"):
    return market.invoice(Week.objects.get(first_day=monday(number)), name, role)


def states(market, *on):
    return [checklist(market.party("Alpha"), "brp", days(d))["collateral"].state for d in on]


@pytest.mark.rule("COL-2")
def test_every_term_is_kept_with_its_inputs_for_the_page_and_the_api(market):
    day, span = monday(3), f"{monday(3)} 00:00,{monday(3)} 24:00"
    market.store(
        {
            "energy": f"brp,zone,kind,start,end,mwh\nAlpha,SE4,sale,{span},96\n",
            "day_ahead": f"zone,start,end,price\nSE4,{span},100\n",
            "regulation": f"zone,start,end,direction\nSE4,{span},none\n",
        }
    )
    market.bind(day, "preliminary", moment(day + timedelta(days=1)))
    tick(NOW)

    api, found = market.api("Alpha"), weekly()
    answer = api.get(f"/api/v1/requirements/{found.pk}/").json()
    working = answer["working"]
    assert [working[term] for term in ("s1", "s2", "v1_mwh", "v2_mwh", "p")] == [
        *("1814.10", "2520.00", "672.000000", "96.000000", "31.25")
    ]
    assert [(z["zone"], z["price"]) for z in working["zones"]] == [
        *(("SE1", "30.00"), ("SE4", "40.00"))
    ]
    last_days = [working[key][-1]["day"] for key in ("consumption_days", "sales_days")]
    assert last_days == [str(day - timedelta(days=1)), str(day)]
    assert [step["amount"] for step in working["steps"]] == ["10285.71", "0.00", "0.00"]
    assert (working["sum_amount"], answer["amount"]) == ("23288.01", "40000.00")
    page = market.browser("Alpha").get(found.get_absolute_url()).text
    assert "23\xa0288.01" in page
    assert all(invoice(market, number).get_absolute_url() in page for number in range(3))
    assert weekly("Beta").working["s2_cents"] == IMBALANCE
    assert market.api("Beta").get(f"/api/v1/requirements/{found.pk}/").status_code == 404


@pytest.mark.rule("COL-3")
def test_a_rise_comes_on_monday_at_one_and_takes_nothing_before_it_is_due(market):
    tick(NOW)
    market.set_parameter("collateral_invoice_factor", "10")
    assert due.next_publication(NOW) == PUBLISHED
    tick(PUBLISHED - SECOND)
    assert weekly().amount_cents == 40_000_00
    tick(PUBLISHED)
    tick(PUBLISHED + SECOND)
    assert (weekly().amount_cents, weekly().due_at) == (10 * INVOICE + 8_640_00, DUE)
    call = Call.objects.get(party__name="Alpha")
    assert (call.amount_cents, call.due_at) == (11_981_00, DUE)
    told = Notification.objects.filter(party_id=call.party_id, key__startswith="collateral.pub")
    assert told.count() == 2
    tick(DUE - SECOND)
    assert states(market, 4, 5, 11) == ["done"] * 3
    tick(DUE)
    assert states(market, 4, 5) == ["done", "yours"]


@pytest.mark.rule("COL-3")
def test_nor_does_it_take_the_days_after_a_guarantee_that_was_not_needed_before(market):
    guarantee = {"kind": "guarantee", "last_day": days(30), "document": document()}
    market.deposit("Alpha", "brp", 20_000_00, **guarantee)
    market.set_parameter("collateral_invoice_factor", "10")
    tick(PUBLISHED)
    assert states(market, 30, 31) == ["done", "done"]
    tick(DUE)
    assert states(market, 30, 31) == ["done", "yours"]


def test_nothing_is_published_for_a_monday_before_the_market_opened(market):
    Tso.objects.update(first_day=days(-2))
    tick(NOW)
    assert weekly() is None


@pytest.mark.rule("COL-3")
def test_a_credited_week_counts_again_with_its_new_edition(market):
    credited = invoice(market, 1)
    reversal = credit_invoice(actor=market.staff, invoice_id=credited.pk, reason="Test", now=NOW)
    assert exposure(market).debt_cents == 3 * INVOICE
    what = {"week_id": credited.week_id, "invoice_ids": [reversal.pk], "now": NOW}
    release_invoices(actor=market.colleague, **what)
    tick(NOW)
    assert (weekly(), weekly("New"), weekly("Beta").kind) == (None, None, "weekly")
    assert exposure(market).cover.requirement(TODAY).kind == "assessed"
    market.issue(credited.week, now=NOW)
    tick(PUBLISHED)
    used = [one["invoice_id"] for one in weekly().working["invoices"]]
    assert used == [invoice(market, number).pk for number in range(3)]
    assert credited.pk not in used


@pytest.mark.rule("COL-2")
def test_an_override_outlasts_mondays_figure(market):
    about = {"party_id": market.party("Alpha").pk, "role": "brp", "reason": "Test", "now": NOW}
    override_requirement(actor=market.staff, amount_cents=40_000_00, **about)
    market.set_parameter("collateral_invoice_factor", "10")
    tick(NOW)
    found = exposure(market)
    assert (found.required_cents, found.computed_cents) == (40_000_00, 51_981_00)
    assert not found.cover.calls


@pytest.mark.rule("COL-1")
def test_a_bsp_holds_its_net_debt_and_never_less_than_nothing(market):
    paid = {"invoice_id": invoice(market, 0, "Gamma", "bsp").pk, "paid_on": TODAY, "now": NOW}
    record_payment(actor=market.staff, amount_cents=25_00, **paid)
    charge(market, "Gamma", "bsp", 0.01)
    tick(NOW)
    found = weekly("Gamma")
    assert found.amount_cents == 3 * 125_00 - 25_00 + 1
    working = market.api("Gamma").get(f"/api/v1/requirements/{found.pk}/").json()["working"]
    assert [item["amount"] for item in working["items"]] == ["100.00", "125.00", "125.00", "0.01"]
    assert "350.01" in market.browser("Gamma").get(found.get_absolute_url()).text
    charge(market, "Gamma", "bsp", -350.02)
    tick(PUBLISHED)
    assert (weekly("Gamma").amount_cents, weekly("Gamma").working["sum_cents"]) == (0, -1)


@pytest.mark.rule("COL-1")
def test_new_days_and_corrections_count_until_an_invoice_holds_them(market):
    def debt():
        return exposure(market).debt_cents - 3 * INVOICE

    market.store(market.prices([monday(3)]) | market.volumes([monday(3)]))
    market.bind(monday(3), "preliminary", moment(monday(3) + timedelta(days=1)))
    assert debt() == 288_00
    market.correct(MONDAY, NOW, consumed=100)
    market.correct(MONDAY, NOW, consumed=105.6)
    assert debt() == 2 * 288_00
    week = market.drafted_week(monday(3))
    owed = -market.invoice(week).total_cents
    assert debt() == owed
    market.issue(week)
    assert debt() == owed
    market.correct(MONDAY, NOW, consumed=96)
    assert debt() == owed - 288_00
    (role,) = market.api().get(f"/api/v1/collateral/{market.party('Alpha').pk}/").json()["roles"]
    assert [(item["kind"], item["amount"]) for item in role["items"][4:]] == [
        *(("statement", "288.00"), ("billed", "-576.00"))
    ]


def test_each_crossing_of_80_and_100_percent_is_told_once(market):
    def warnings_after(euros, hours):
        charge(market, "New", "brp", euros)
        due.warn_of_exposure(NOW + timedelta(hours=hours))
        told = Notification.objects.filter(key__startswith="collateral.warned")
        return told.filter(party_id=None).count(), told.exclude(party_id=None).count()

    changes = (31_999.99, 0.01, 7_999.99, 0.01, -100, -10_000, 3_000)
    told = [warnings_after(euros, hours) for hours, euros in enumerate(changes)]
    assert told == [(count, count) for count in (0, 1, 1, 2, 2, 2, 3)]
    assert "80% or more is used" in market.browser("New").get("/collateral/").text


def test_staff_see_the_most_exposed_first_in_as_many_queries_for_more(market):
    browser = market.browser()

    def shown(query=""):
        with CaptureQueriesContext(connection) as queries:
            table = browser.get(f"/collateral/{query}").context["table"]
        return [row.record.party.name for row in table.rows], len(queries)

    shown()
    names, count = shown()
    assert names[:2] == ["Alpha", "Gamma"]
    assert listed(market.api(), "collateral/")[0]["used_percent"] == 32
    market.admit("Late", ["brp", "bsp"])
    charge(market, "Late", "bsp", 50_000)
    names, later_count = shown("?sort=used_percent")
    assert (names[-2:], later_count) == (["Alpha", "Late"], count)


@pytest.mark.rule("COL-3")
def test_a_draw_pays_an_overdue_invoice_and_calls_for_what_it_leaves_lacking(market, door):
    overdue, browser = invoice(market), market.browser()
    assert DRAWS.url("new", overdue) in browser.get(overdue.get_absolute_url()).text
    assert "leaves 35\xa0665.90 EUR" in browser.get(DRAWS.url("new", overdue)).text
    draw = partial(door, market.staff, DRAWS, "new", reason="Not paid")
    assert "overdue" in draw(invoice(market, name="Beta"), amount="1")[""]
    assert list(draw(overdue, amount="4334.11")) == list(draw(overdue, amount="0")) == ["amount"]
    assert draw(overdue, amount="4334.10") == {}
    assert (Payment.objects.get().source, invoice(market).open_cents) == ("collateral", 0)
    assert exposure(market).posted_cents == 40_000_00 - INVOICE
    call = Call.objects.get()
    assert (call.cause, call.amount_cents, states(market, 0)) == ("draw", INVOICE, ["done"])
    assert "overdue" in draw(overdue, amount="1")[""]


@pytest.mark.rule("COL-3")
def test_a_draw_waits_for_the_due_day_and_takes_cash_first_and_no_more_than_is_posted(market):
    overdue, staff = invoice(market, 0, "Gamma", "bsp"), {"actor": market.staff, "now": NOW}
    about = {"party_id": overdue.party_id, "role": "bsp", "first_day": TODAY, "reason": "Test"}
    set_requirement(amount_cents=0, **about, **staff)
    cash = Deposit.objects.get(party=overdue.party)
    market.deposit("Gamma", "bsp", 50_00, kind="guarantee", last_day=days(9), document=document())
    release_deposit(deposit_id=cash.pk, amount_cents=39_990_00, **staff)
    draw = partial(draw_collateral, actor=market.staff, invoice_id=overdue.pk, reason="Test")
    with pytest.raises(Refused, match="overdue"):
        draw(amount_cents=1, now=moment(overdue.due_on, 23, 59, 59))
    with pytest.raises(Refused, match=r"at most 60\.00"):
        draw(amount_cents=60_01, now=NOW)
    parts = draw(amount_cents=30_00, now=NOW).parts.order_by("pk")
    assert [(p.deposit.state, p.amount_cents) for p in parts] == [
        *(("drawn", 10_00), ("confirmed", 20_00))
    ]
    assert not Call.objects.exists()


def test_the_demo_leaves_work_and_everybodys_standing(market):
    Sandbox.objects.create(state="ready", is_empty=True)
    cast = MARKETS[0]
    cast = cast._replace(
        retailer=cast.retailer._replace(name="Alpha"), flexible=cast.flexible._replace(name="Gamma")
    )
    charge(market, "Alpha", "brp", 200_000)
    market.set_parameter("collateral_invoice_factor", "100")
    for _again in range(2):
        build_collateral(cast, market.staff, NOW)
    assert (exposure(market).warning, exposure(market).is_overridden) == (80, True)
    assert weekly("Beta").amount_cents > 40_000_00
    for now in (PUBLISHED, DUE, DUE + timedelta(days=14)):
        tick(now)
    assert [call.state for call in Call.objects.all()] == ["open"]
    for found in exposures(market.staff, days(19)):
        steps = [step for s in standings_of(found.party, days(19)) for step in s.open_steps]
        assert "collateral" not in [step.key for step in steps]
