"""A BSP's report of a day."""

import io
from datetime import date
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from tests import bases
from tests.market import DAY, Market

FCR_DAY = (
    bases.day_ahead(50),
    bases.capacity_price("fcr_n", 20, auction="first"),
    bases.award("fcr_n", 10, auction="first"),
    bases.buyback("fcr_n", 2),
    bases.fcr_plan("fcr_n", 8, bases.HOUR),
    bases.fcr_plan("fcr_d_up", 4),
    bases.frequency("49.8", "10:00 10:15"),
    bases.frequency("50.05", "10:15 11:00"),
    bases.capacity_price("mfrr_up", 10),
    bases.award("mfrr_up", 5),
    bases.available("mfrr_up", 3),
    bases.activation("mfrr_up", 4, 70, id="Own"),
    bases.activation("mfrr_up", 4, 75, id="Passed", kind="skipped"),
    bases.activation("mfrr_up", 3, "61.73", id="Secret", bsp="Rival"),
    bases.fcr_plan("fcr_n", "7.389", bsp="Rival"),
)


def sections(market, name="Alfa", day=DAY, **query):
    found = market.api(name).get(f"/api/v1/daily-reports/{day}/", query).json()
    return {section["name"]: section for section in found["sections"]}


def cells(section, *columns):
    return [tuple(row[column] for column in columns) for row in section["rows"]]


@pytest.fixture
def fcr_run(sweden):
    sweden.store_rows(*FCR_DAY)
    return sweden.settle()


@pytest.mark.rule("RUN-4")
def test_the_report_holds_the_bsps_whole_day_and_adds_up_to_its_statement(sweden, fcr_run):
    found = sections(sweden)

    assert cells(found["awards"], "product", "mw", "amount") == [("mfrr_up", "5", "50.00")]
    assert cells(found["fcr_buybacks"], "mw", "amount") == [("2", "-40.00")]
    assert ("shortfall", "2.000000") in cells(found["repayments"], "charge", "mwh")
    assert cells(found["activations"], "activation", "mwh", "amount") == [
        ("Own", "1.000000", "70.00"),
        ("Passed", None, None),
    ]
    assert cells(found["fcr_energy"], "product", "mwh", "amount") == [
        ("fcr_d_up", "0.250000", None),
        ("fcr_n", "-1.000000", "-10.00"),
    ]
    assert cells(found["fcr_plans"], "product", "end", "mw") == [
        ("fcr_d_up", "2026-06-24T09:15+01:00", "4"),
        ("fcr_n", "2026-06-24T10:00+01:00", "8"),
    ]
    assert cells(found["frequency"], "hz")[39:42] == [(None,), ("49.800000",), ("50.050000",)]
    total = sum(Decimal(section["amount"] or 0) for section in found.values())
    assert total * 100 == fcr_run.statements.get(party__name="Alfa").total_cents


@pytest.mark.rule("RUN-4")
@pytest.mark.rule("PUB-2")
def test_page_and_workbook_are_reached_from_the_statement_and_show_no_rival(sweden, fcr_run):
    browser, statement = sweden.browser("Alfa"), fcr_run.statements.get(party__name="Alfa")
    url = f"/daily-reports/{DAY}/?run_id={fcr_run.pk}"
    assert url in browser.get(statement.get_absolute_url()).text

    page = browser.get(url).text
    files = [browser.get(f"{url}&download=xlsx")]
    files.append(sweden.api("Alfa").get(f"/api/v1/daily-reports/{DAY}/report.xlsx"))
    first, second = (
        {sheet.title: [*sheet.values] for sheet in load_workbook(io.BytesIO(file.content))}
        for file in files
    )
    assert first == second
    assert first["FCR awards"][1][:3] == ("2026-06-24T09:00+01:00", "SE1", "FCR-N")
    assert "UTC+01:00 all year" in page
    assert [s for s in ("Rival", "Secret", "61.73", "7.389") if s in page + str(first)] == []
    rival = {"party_id": sweden.party("Rival").pk}
    assert browser.get(f"/daily-reports/{DAY}/", rival).status_code == 404
    assert "Secret" in sweden.browser().get(f"/daily-reports/{DAY}/", rival).text


@pytest.mark.rule("RUN-4")
def test_there_is_no_report_before_the_day_is_settled_and_each_run_keeps_its_own(sweden):
    sweden.store_rows(*FCR_DAY)
    assert sweden.api("Alfa").get(f"/api/v1/daily-reports/{DAY}/").status_code == 404
    first = sweden.settle()
    sweden.store_rows(bases.frequency(50, "10:00 10:15"))
    sweden.settle()

    assert sections(sweden)["frequency"]["rows"][40]["hz"] == "50.000000"
    assert sections(sweden, run_id=first.pk)["frequency"]["rows"][40]["hz"] == "49.800000"
    page = sweden.browser("Alfa").get(f"/daily-reports/{DAY}/?run_id={first.pk}")
    assert "has replaced this report" in page.text


@pytest.mark.rule("RUN-4")
@pytest.mark.rule("TIME-2")
@pytest.mark.parametrize(
    ("day", "after", "first", "count"),
    [
        ("2026-03-29", "2026-03-30", "2026-03-29T00:00+01:00", 92),
        ("2026-10-25", "2026-10-26", "2026-10-24T23:00+01:00", 100),
    ],
)
def test_a_plan_without_any_line_is_reported_in_normal_time(sweden, day, after, first, count):
    when = f"{day}T00:00 {after}T00:00"
    plan = bases.fcr_plan("fcr_d_up", 4, when)
    sweden.store_rows(bases.day_ahead(50, when), plan, bases.frequency(50, when))
    run = sweden.settle(date.fromisoformat(day))

    found = sections(sweden, day=day)
    stamps = [row["start"] for row in found["frequency"]["rows"]]
    assert not run.statements.filter(party__name="Alfa").exists()
    assert (stamps[0], len({stamp[:16] for stamp in stamps})) == (first, count)
    assert len(found["fcr_plans"]["rows"]) == len(found["fcr_energy"]["rows"]) == count // 4
    assert f"/daily-reports/{day}/" in sweden.browser("Alfa").get("/daily-reports/").text
    assert sweden.browser("Alfa").get(f"/daily-reports/{day}/").status_code == 200


@pytest.mark.rule("RUN-4")
@pytest.mark.parametrize("key", bases.RULEBOOKS)
def test_scheduled_and_direct_activation_stand_apart_where_the_terms_say_so(key):
    market = Market(key)
    market.store_rows(
        bases.day_ahead(50),
        bases.mari("up", scheduled=(5, 80), direct_up=(5, 90)),
        bases.activation("mfrr_up", 4, 60, id="S"),
        bases.activation("mfrr_up", 2, 95, id="D", kind="direct"),
    )
    market.settle()

    found = sections(market)
    assert "frequency" not in found
    if key == "se-2027":
        figures = ("activation", "mw", "market_price", "price")
        assert cells(found["scheduled_activations"], *figures) == [("S", "4", "80.00", "80.00")]
        assert cells(found["direct_activations"], *figures) == [("D", "2", "90.00", "95.00")]
        assert found["activations"]["rows"] == []
    else:
        assert cells(found["activations"], "kind") == [("direct",), ("scheduled",)]
        assert "direct_activations" not in found
