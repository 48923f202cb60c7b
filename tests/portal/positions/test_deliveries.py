from datetime import date, timedelta

import pytest
from django.urls import reverse

from portal.core.imports.operations import undo_import
from portal.core.models import Notification
from portal.markets.days import version_of
from portal.positions.models import DeliveredSeries
from tests.market import DAY, NOW, PRICES, VOLUMES, listed, totals
from tests.portal.positions.metering import before, faults, quarter, whole

TRADES, IMBALANCES = {"kind": "exchange-trades"}, {"kind": "grid-area-imbalances"}


@pytest.mark.rule("POS-1")
def test_figures_belong_to_the_brp_of_their_day(market):
    market.hold("Alpha", "Homes", last_day=before(1))
    market.hold("Beta", "Homes", first_day=DAY)
    market.hold("Alpha", "Homes", kind="production")
    market.hold("Beta", "Shops", area="BBB")
    two_days = "2026-06-23 00:00,2026-06-25 00:00"
    market.deliver(
        f"Homes,AAA,consumption,{two_days},192",
        f"HOMES,aaa,production,{two_days},48",
        f"Shops,BBB,consumption,{quarter(3)},5",
        f"Stray,BBB,consumption,{quarter(3)},7",
    )
    market.deliver(f"Homes,AAA,{two_days},-6", **IMBALANCES)

    assert market.mwh(before(1)) == {
        ("Alpha", "consumption"): 96,
        ("Alpha", "production"): 24,
        ("Alpha", "grid_area_imbalance"): -3,
    }
    assert market.mwh() == {
        ("Beta", "consumption"): 101,
        ("Alpha", "production"): 24,
        ("Beta", "grid_area_imbalance"): -3,
    }
    seen = listed(market.api("Alpha"), "delivered-series/?kind=consumption")
    assert [(row["day"], row["brp"]) for row in seen] == [(str(before(1)), "Alpha")]
    betas = listed(market.api("Beta"), "delivered-series/?name=shops")[0]["id"]
    assert market.api("Alpha").get(f"/api/v1/delivered-series/{betas}/versions/").status_code == 404
    assert market.browser("Alpha").get(reverse("positions:series", args=[betas])).status_code == 404


def test_a_late_correction_is_a_version_and_a_repeat_is_nothing(market):
    market.hold("Alpha", "Homes")
    market.store(PRICES)
    first = f"Homes,AAA,consumption,{quarter(40)},2", f"Homes,AAA,consumption,{quarter(41)},0"
    market.deliver(*first)
    assert totals(market.settle()) == {"Alpha": -8000}

    repeat = market.deliver(*first)
    assert "Nothing changes" in repeat.preview["consequences"][0]
    assert (DeliveredSeries.objects.count(), market.changed_days()) == (1, [])

    correction = market.deliver(f"Homes,AAA,consumption,{quarter(40)},3")
    assert correction.preview["replacements"][0]["before"] == "2.000000"
    assert market.changed_days() == [str(DAY)]
    assert totals(market.settle()) == {"Alpha": -12000}
    assert Notification.objects.filter(key__startswith="delivery.stored").count() == 1

    api = market.api("Alpha")
    [series] = listed(api, "delivered-series/")
    versions = listed(api, f"delivered-series/{series['id']}/versions/")
    assert [row["values"][40:43] for row in versions] == [
        ["3.000000", "0.000000", None],
        ["2.000000", "0.000000", None],
    ]
    page = market.browser("Alpha").get(reverse("positions:series", args=[versions[1]["id"]]))
    assert b"Version 2" in page.content and b"1 quarter changed" in page.content

    undo_import(actor=market.staff, import_id=correction.pk, reason="Wrong file", now=NOW)
    assert market.changed_days() == [str(DAY)]
    assert totals(market.settle()) == {"Alpha": -8000}


@pytest.mark.parametrize(("day", "count"), [(date(2026, 3, 29), 92), (date(2025, 10, 26), 100)])
def test_a_day_of_a_clock_change_has_its_own_quarters(market, day, count):
    market.hold("Alpha", "Homes")
    market.deliver(f"Homes,AAA,consumption,{whole(day)},{count}")
    assert listed(market.api(), "delivered-series/")[0]["values"] == ["1.000000"] * count
    assert market.gaps(day) == []


@pytest.mark.rule("POS-1")
def test_meter_data_is_taken_once_its_period_has_ended(market):
    market.hold("Alpha", "Homes")
    today = DAY + timedelta(days=1)
    assert "has not ended" in faults(market.offer(f"Homes,AAA,consumption,{quarter(40, today)},1"))
    market.deliver(f"Homes,AAA,consumption,{quarter(39, today)},1")


@pytest.mark.parametrize(
    ("row", "why"),
    [
        (f"Homes,ZZZ,consumption,{quarter(1)},1", "not one of the TSO's grid areas"),
        (f"Homes,AAA,consumption,{quarter(1)},-1", "-1"),
        (f"Homes,AAA,consumption,{quarter(1)},", "empty"),
        (f"Homes,AAA,purchase,{quarter(1)},1", "purchase"),
        (f"homes,AAA,consumption,{whole(DAY)},1", "Keep one of the rows"),
        ("Homes,AAA,consumption,2026-06-24 05:00,2026-06-24 05:05,1", "quarter"),
        (f"{'x' * 201},AAA,consumption,{quarter(1)},1", "characters"),
        ("Homes,AAA,consumption,2019-06-24 05:00,2019-06-24 06:00,1", "No rulebook"),
    ],
)
def test_one_wrong_row_refuses_the_whole_delivery(market, row, why):
    assert why in faults(market.offer(f"Homes,AAA,consumption,{quarter(0)},1", row))
    assert not DeliveredSeries.objects.exists()


def test_meter_data_does_not_pass_as_imbalances(market):
    header = "retailer,grid_area,kind,start,end,mwh"
    assert faults(
        market.offer(f"Homes,AAA,consumption,{quarter(0)},1", header=header, **IMBALANCES)
    )


def test_trades_add_up_over_rows_markets_and_exchanges(market):
    market.party("Alpha")
    north, south = (market.provider(name, "exchange_trades") for name in ("North", "South"))
    trade = f"alpha,SE3,purchase,{quarter(0)}"
    market.deliver(f"{trade},1,", f"{trade},2,day-ahead", f"{trade},4,intraday", by=north, **TRADES)
    market.deliver(f"{trade},8,", by=south, **TRADES)
    assert market.mwh() == {("Alpha", "purchase"): 15}

    assert "North, South" in faults(market.offer(f"{trade},0,", **TRADES))
    named = TRADES | {"header": "brp,zone,kind,start,end,mwh,exchange"}
    assert faults(market.offer(f"{trade},0,North", by=south, **named))
    market.deliver(f"{trade},0,North", **named)
    assert market.mwh() == {("Alpha", "purchase"): 12}
    assert "not one of the TSO's BRPs" in faults(market.offer(f"X{trade},1,", by=north, **TRADES))


def test_what_could_count_twice_has_to_be_accepted(market):
    market.hold("Alpha", "Homes")
    market.hold("Beta", "Shops")
    market.store(VOLUMES)
    upload = market.deliver(f"Homes,AAA,consumption,{quarter(40)},12")
    assert "already imported for Alpha SE3" in upload.preview["to_accept"][0]
    again = market.preview({"energy": VOLUMES["energy"].replace(",12", ",13")})
    assert "Alpha SE3" in again.warnings[0]["message"]

    assert not market.deliver(f"Homes,AAA,{quarter(0)},1", **IMBALANCES).preview["to_accept"]
    moved = market.offer(f"Shops,AAA,{quarter(0)},1", **IMBALANCES)
    assert "More than one retailer" in moved.preview["to_accept"][0]
    moved = market.offer(f"Shops,AAA,{quarter(0)},1", f"Homes,AAA,{quarter(0)},0", **IMBALANCES)
    assert not moved.preview["to_accept"]


def test_a_preview_that_no_longer_holds_stores_nothing(market):
    market.hold("Alpha", "Homes")
    waiting = market.offer(f"Homes,AAA,consumption,{quarter(0)},1")
    market.deliver(f"Homes,AAA,consumption,{quarter(0)},2")
    version = version_of(market.tso.pk, DAY)
    assert market.confirm(waiting).was_outdated
    assert (market.mwh(), version_of(market.tso.pk, DAY)) == (
        {("Alpha", "consumption"): 2},
        version,
    )


def test_a_program_delivers_rows_in_one_request(market):
    market.hold("Alpha", "Homes")
    api, span = market.api(), {"start": "2026-06-24 00:00", "end": "2026-06-24 01:00"}
    row = {"retailer": "Homes", "grid_area": "AAA", "kind": "consumption", "mwh": 1.234} | span

    def send(*rows, **more):
        body = {"kind": "meter-data", "rows": rows} | more
        return api.post("/api/v1/deliveries/", body, format="json")

    assert send(row).status_code == 201
    refused = send(row, row | {"grid_area": "ZZZ"})
    assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, "rows[1].grid_area")
    assert send(row | {"mw": 1}).status_code in (400, 422)
    assert send(row | {"retailer": "Hmoes"}).status_code == 202
    assert DeliveredSeries.objects.count() == 1
    assert send(row | {"retailer": "Hmoes"}, accept=True).status_code == 201
    assert market.mwh() == {("Alpha", "consumption"): 1.234}
