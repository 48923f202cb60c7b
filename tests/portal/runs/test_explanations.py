"""What the page of one period says beside the arithmetic."""

from django.urls import reverse

from tests import bases as b
from tests.market import PRICES, VOLUMES, listed


def explained(market, run, party, time="10:00"):
    statement = run.statements.get(party__name=party)
    page = market.browser(party).get(reverse("runs:period", args=[statement.pk, b.at(time)]))
    return page.context["explained"]


def test_a_missing_meter_value_is_named_in_the_period_that_lacks_it(sweden):
    bought = "Alpha,SE3,purchase,2026-06-24 10:15,2026-06-24 10:30,10\n"
    sweden.store(PRICES | {"energy": VOLUMES["energy"] + bought})
    run = sweden.settle()

    assert [line.missing for line in explained(sweden, run, "Alpha")] == [[]]
    (line,) = explained(sweden, run, "Alpha", "10:15")
    assert line.missing == ["Consumption of Alpha"]


def test_only_the_assumed_parameter_that_a_line_uses_is_labelled(sweden):
    rows = [b.day_ahead(), b.capacity_price("fcr_n", 20), b.award("fcr_n", 10)]
    rows += [b.available("fcr_n", 4, "10:00 10:15", cause="notified")]
    rows += [b.available("fcr_n", 4, "10:15 10:30")]
    sweden.store(sweden.files(*rows))

    lines = explained(sweden, sweden.settle(), b.BSP, "10:30")

    assert {line.counted_at for line in lines} == {"10:00"}
    assert {line.line.price_cents: line.citation.assumed for line in lines} == {
        2_000: [],
        2_200: [],
        4_000: ["Markup on missing FCR that was not reported"],
    }


def test_a_later_statement_gives_its_change_against_the_run_before(sweden, run):
    assert [s["change"] for s in listed(sweden.api("Alpha"), "statements/")] == [None]
    sweden.store({"energy": VOLUMES["energy"].replace(",12\n", ",11\n")})

    sweden.settle()

    changes = {s["party"]: s["change"] for s in listed(sweden.api(), "statements/")}
    assert changes == {"Alpha": "40.00", "Beta": "0.00"}


def test_the_downloaded_lines_hold_their_arithmetic(sweden, run):
    url = run.statements.get(party__name="Alpha").get_absolute_url()

    content = sweden.browser("Alpha").get(url, {"download": "csv"}).content.decode()

    assert "= imbalance -2.000000 MWh x imbalance price 40.00 EUR/MWh" in content
