"""Publishers' exports, uploaded as they are."""

from datetime import date

import pytest

from portal.markets.models import PriceSeries
from portal.markets.terms import add_rulebook
from tests import bases
from tests.market import DAY, NOW, Market, listed, totals
from tests.shared_files import shared


def export(*paths):
    return {path.split("/")[-1]: shared(f"public/market/{path}").read_bytes() for path in paths}


def gaps(market, day=DAY):
    found = market.api().get(f"/api/v1/days/{day}/").json()["gaps"]
    return [(gap["zone"], gap["quarters"], gap["when"][:5]) for gap in found]


def prices(market, day, column):
    series = listed(market.api(), f"prices/?day={day}")
    return next((found for found in series if found["column"] == column), None)


ESETT = "esett/esett_imbalance_prices_20260624.csv"
SVK = "svk/svk_day_ahead_area_prices_20260624.csv"
MIMER = [
    "mimer/mimer_afrr_capacity_market_20260624_optional.csv",
    "mimer/mimer_fcr_capacity_market_20260624.csv",
    "mimer/mimer_mfrr_capacity_market_d1_20260624.csv",
    "mimer/mimer_mfrr_energy_activation_market_20260624.csv",
]


def test_esetts_day_settles_the_real_case(sweden):
    case = shared("cases/se-2024/real-2026-06-24")
    sweden.store(export(ESETT) | {"energy": (case / "basis/energy.csv").read_bytes()})

    expected = [line.split(",") for line in (case / "expected/lines.csv").read_text().splitlines()]
    cents = sum(bases.cents(line[6]) for line in expected if line[2] == "imbalance")
    assert gaps(sweden) == []
    assert totals(sweden.settle()) == {"SE-TOTAL": cents}


@pytest.mark.pitfall("a missing price stays missing")
def test_the_hole_in_svenska_kraftnats_export_shows_until_esett_fills_it(sweden):
    sweden.store(export(SVK))
    assert [gap for gap in gaps(sweden) if gap[1] == 1] == [
        (f"SE{n}", 1, "05:30") for n in range(1, 5)
    ]
    assert prices(sweden, DAY, "price")["values"][22] is None

    changes = sweden.store(export(ESETT)).preview["changes"]

    assert gaps(sweden) == []
    assert {(c["added"], c["replaced"], c["repeated"]) for c in changes[:4]} == {(1, 0, 95)}


def test_mimers_prices_are_no_result_until_a_direction_comes(sweden):
    sweden.store(export(SVK, *MIMER))
    assert PriceSeries.objects.filter(file="capacity_prices").count() == 28
    # Each zone lacks one day-ahead price, and every regulation result.
    assert [quarters for _zone, quarters, _when in gaps(sweden)] == [1, 96] * 4

    sweden.store(export(ESETT))

    assert gaps(sweden) == []
    assert sweden.store(export(*MIMER)).preview["next_steps"] == []


@pytest.mark.pitfall("hourly and quarterly prices in one file")
def test_a_year_of_esett_is_stored_by_the_quarter(sweden):
    sweden.store(export("esett/imbalance_SE3_2025.csv"))

    for day, quarters in ((date(2025, 3, 30), 92), (date(2025, 10, 26), 100)):
        values = prices(sweden, day, "imbalance_price")["values"]
        assert (len(values), values.count(None)) == (quarters, 0)
        assert sweden.settle(day).state == "done"
    assert ("SE3", 1, "00:45") in gaps(sweden, date(2025, 2, 1))


def test_the_preview_of_a_leap_year_counts_every_quarter_that_it_has(sweden):
    upload = sweden.preview(export("esett/imbalance_SE3_2024.csv"))

    assert upload.preview["changes"][0]["added"] == 366 * 96 - 12


def test_energinets_export_is_read_in_each_days_currency():
    denmark = Market("dk-2020")
    add_rulebook(actor=denmark.staff, rulebook="dk-2025", since=date(2025, 3, 19), now=NOW)

    upload = denmark.store(export("energinet/ImbalancePrice.csv"))

    kroner = prices(denmark, date(2025, 3, 4), "imbalance_price")
    assert (kroner["unit"], kroner["values"][52]) == ("DKK/MWh", "-34.53")
    euros = prices(denmark, date(2025, 7, 29), "imbalance_price")
    assert (euros["unit"], euros["values"][51]) == ("EUR/MWh", "19.82")
    # The export's day-ahead price is in euros only, and staff must learn that it was left out.
    assert prices(denmark, date(2025, 3, 18), "price") is None
    assert any("SpotPrice" in str(warning) for warning in upload.warnings)
    assert "TIME-1" in {warning["rule"] for warning in upload.warnings}
    assert denmark.settle(date(2025, 3, 19)).state == "done"


@pytest.mark.parametrize(
    "path",
    [
        "esett/esett_production_profile_20260624.csv",
        "esett/esett_consumption_profile_20260624.csv",
        "esett/esett_load_profile_20260624.csv",
        "elprisetjustnu/spot_SE3_2024.csv",
        "elprisetjustnu/spot_SE3_2025.csv",
        "regelleistung/2024-02-04_results.xlsx",
    ],
)
def test_an_export_that_settlement_has_no_use_for_is_refused_by_name(sweden, path):
    upload = sweden.preview(export(path))

    assert upload.state == "refused"
    assert path.split("/")[0] in upload.faults[0]["message"].lower()
