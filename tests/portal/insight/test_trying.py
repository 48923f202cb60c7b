"""Past days under other terms."""

from datetime import date, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.runs.insight import trying
from tests import bases
from tests.market import DAY, Market

BUSY_DAY = (
    bases.day_ahead("50.01"),
    bases.activation("mfrr_up", 8, 70, id="Shifted", kind="period_shift"),
    bases.capacity_price("mfrr_up", 10),
    bases.award("mfrr_up", 5),
    bases.available("mfrr_up", 3),
    bases.energy("consumption", "7.123457", bases.HOUR),
    bases.energy("production", 3),
)


def tried(market, **query):
    query = {"first_day": DAY, "last_day": DAY} | query
    return market.api().get("/api/v1/trial/", query).json()


def differences(found, *keys):
    rows = (row for row in found["differences"] if row["difference"] != "0.00")
    return [(*(row[key] for key in ("party", *keys)), row["difference"]) for row in rows]


@pytest.mark.parametrize("key", bases.RULEBOOKS)
def test_unchanged_terms_give_no_difference(key):
    market = Market(key)
    market.set_parameter("imbalance_fee", "1.15")
    market.store_rows(*BUSY_DAY)
    market.settle()

    for query in ({}, {"rulebook": key}):
        found = tried(market, by="charge", **query)
        assert {"capacity", "shortfall", "imbalance_fee"} <= {
            row["charge"] for row in found["differences"]
        }
        assert differences(found) == []


def test_a_value_set_after_the_run_is_no_part_of_what_was_settled(sweden):
    sweden.store_rows(*BUSY_DAY)
    sweden.settle()
    sweden.set_parameter("period_shift_markup", 9, reason="Test")

    assert differences(tried(sweden)) == []


def test_a_tried_value_gives_what_a_run_with_it_gives_and_stores_nothing(sweden):
    sweden.store_rows(*BUSY_DAY)
    sweden.settle()
    browser = sweden.browser()
    query = {"first_day": DAY, "last_day": DAY, "period_shift_markup": "9,5", "by": "day"}
    with CaptureQueriesContext(connection) as queries:
        file = browser.get("/trial/", query | {"download": "csv"})
    written = [q for q in queries if not q["sql"].startswith("SELECT")]
    assert [
        q for q in written if "django_session" not in q["sql"] and "SAVEPOINT" not in q["sql"]
    ] == []
    [row] = differences(tried(sweden, **query), "day", "tried")

    sweden.set_parameter("period_shift_markup", "9.5", reason="Test")
    real = sweden.settle().statements.get(party__name="Alfa")
    assert row == (
        "Alfa",
        str(DAY),
        f"{real.total_cents / 100:.2f}",
        f"{real.change_cents / 100:.2f}",
    )
    assert f"{row[2]},{row[3]},EUR" in file.text


def test_the_fees_per_mwh_are_priced(sweden, run):
    found = tried(sweden, volume_fee="2.50", imbalance_fee="0", by="charge")

    assert differences(found, "charge") == [
        ("Alpha", "volume_fee", "-6.00"),
        ("Alpha", "imbalance_fee", "2.30"),
        ("Beta", "imbalance_fee", "1.15"),
        ("Beta", "volume_fee", "-0.50"),
    ]


def test_another_rulebook_says_which_prices_it_lacked(sweden, run):
    found = tried(sweden, rulebook="se-2027")

    assert differences(found) == [("Alpha", "20.00"), ("Beta", "-10.00")]
    assert "no mari.csv" in found["days"][0]["warnings"][0]


def test_a_refused_day_is_named_with_its_reason_on_the_page_and_in_the_file(sweden, run):
    later = "2026-06-25T10:00 2026-06-25T11:00"
    sweden.store_rows(
        bases.day_ahead(50, later),
        bases.mari("up", later, scheduled=(5, None)),
        bases.energy("consumption", 4, later, brp="Alpha"),
    )
    assert sweden.settle(date(2026, 6, 25)).state == "done"
    query = {"first_day": DAY, "last_day": "2026-06-26", "rulebook": "se-2027", "by": "day"}

    found = tried(sweden, **query)
    none, unpriced, unsettled = (" ".join(day["refusals"]) for day in found["days"])
    assert not none and "PRICE-7" in unpriced and "not been settled" in unsettled
    assert {row["day"] for row in found["differences"]} == {str(DAY)}
    for more in ({}, {"download": "csv"}):
        assert "have no price" in sweden.browser().get("/trial/", query | more).text


def test_kroner_are_never_read_as_euros():
    denmark = Market("dk-2020")
    denmark.store_rows(*BUSY_DAY)
    denmark.settle()

    found = tried(denmark, rulebook="dk-2025")
    assert found["differences"] == [] and "DKK" in found["days"][0]["refusals"][0]


def test_the_period_and_the_terms_are_bounded(sweden, run, monkeypatch):
    assert len(tried(sweden, last_day=DAY + timedelta(days=30))["days"]) == 31
    assert "at most 31 days" in tried(sweden, last_day=DAY + timedelta(days=31))["detail"]
    for field, value in (("last_day", "2026-06-23"), ("rulebook", "no-2026"), ("volume_fee", "-1")):
        assert tried(sweden, **{field: value})["errors"][0]["field"] == field
    assert sweden.api("Alpha").get("/api/v1/trial/").status_code == 403

    sweden.store_rows(bases.day_ahead(50, "2026-06-25T10:00 2026-06-25T11:00"))
    sweden.settle(date(2026, 6, 25))
    monkeypatch.setattr(trying, "MOST_MEGABYTES", 0)
    assert "End it on 24 Jun 2026" in tried(sweden, last_day="2026-06-25")["detail"]
