"""A BRP's imbalance, its amount and its cost."""

from datetime import date

from django.urls import reverse

from tests import bases
from tests.market import Market, listed


def test_the_amount_and_the_cost_against_day_ahead_are_told_apart(sweden, run):
    short, long = (sweden.api(name).get("/api/v1/imbalance/").json() for name in ("Alpha", "Beta"))

    assert [[*zone.values()] for found in (short, long) for zone in found["zones"]] == [
        ["SE3", "0.000000", "-2.000000", "-80.00", "20.00"],
        ["SE3", "1.000000", "0.000000", "40.00", "-10.00"],
    ]
    assert (short["first_day"], short["last_day"]) == ("2026-05-28", "2026-06-24")


def test_the_costliest_quarter_comes_first_and_leads_to_its_arithmetic(sweden, run):
    sweden.store_rows(bases.energy("sale", 50, "12:00 12:15", brp="Alpha", zone="SE3"))
    statement = sweden.settle().statements.get(party__name="Alpha")

    periods = listed(sweden.api("Alpha"), "imbalance/periods/")
    assert [(p["amount"], p["cost"]) for p in periods] == [
        ("-80.00", "20.00"),
        ("-1500.00", "0.00"),
    ]
    page = sweden.browser("Alpha").get("/imbalance/")
    urls = [reverse("runs:period", args=[statement.pk, bases.at(t)]) for t in ("10:00", "12:00")]
    assert page.text.index(urls[0]) < page.text.index(urls[1])
    assert page.context["charts"][0].series[0].values == [None] * 27 + [2_000]
    file = sweden.browser("Alpha").get("/imbalance/?by=day&download=csv")
    assert "2026-06-24,SE3,0.000000,-52.000000,-1580.00,20.00" in file.text


def test_a_single_day_is_drawn_by_quarter_and_the_longest_has_a_hundred(sweden):
    day = "2026-10-25T00:00 2026-10-26T00:00"
    sweden.store_rows(bases.day_ahead(-5, day), bases.energy("consumption", 100, day))
    sweden.settle(date(2026, 10, 25))

    page = sweden.browser("Bravo").get("/imbalance/?first_day=2026-10-25")
    assert [chart.series[0].values for chart in page.context["charts"]] == [
        [0] * 100,
        [-1_000_000] * 100,
    ]


def test_staff_choose_the_brp_and_a_brp_gets_only_its_own(sweden, run):
    alpha = {"party_id": sweden.party("Alpha").pk}

    assert sweden.api().get("/api/v1/imbalance/").json()["errors"][0]["field"] == "party_id"
    assert "-80.00" in sweden.browser().get("/imbalance/", alpha).text
    assert sweden.browser("Beta").get("/imbalance/", alpha).status_code == 404
    assert sweden.api().get("/api/v1/imbalance/", alpha | {"zone": "SE1"}).json()["zones"] == []
    too_long = alpha | {"first_day": "2026-01-01", "last_day": "2026-04-03"}
    assert "at most 92 days" in sweden.browser().get("/imbalance/", too_long).text


def test_two_prices_and_a_power_imbalance_make_one_cost_for_the_hour():
    denmark = Market("dk-2020")
    denmark.store_rows(
        bases.day_ahead(300),
        bases.regulation("up", up=400, down=300),
        bases.energy("production", 40, bases.HOUR),
        bases.energy("production_plan", 44, bases.HOUR),
        bases.energy("power_plan", 80, bases.HOUR),
        bases.energy("sale", 44, bases.HOUR),
    )
    charges = denmark.settle().statements.get().charges_cents

    [hour] = listed(denmark.api("Bravo"), "imbalance/periods/")
    assert charges["power_imbalance"] < 0
    cost_cents = 4 * 100_00 - charges["power_imbalance"]
    assert (hour["mwh"], hour["cost"]) == ("-4.000000", f"{cost_cents / 100:.2f}")
