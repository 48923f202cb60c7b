"""What a visitor sees of balancing energy: on the page, in downloads and in the open API."""

import csv
from datetime import date, timedelta
from decimal import Decimal
from io import BytesIO

import pytest
from django.urls import reverse
from openpyxl import load_workbook

from portal.activation.orders.restricting import bar_bid, lift_restriction
from portal.auctions.monthly.inviting import publish_invitation
from portal.markets.models import MarketDay
from portal.runs.estimates.operations import estimate_gaps
from portal.runs.execution import execute_run
from portal.runs.models import Run
from portal.runs.operations import start_run
from portal.runs.stored import unpack_prices
from settlement.periods import day_end, format_utc, to_utc
from tests.activation import ActivationMarket, energy_offer, quarter
from tests.auctions import SECOND
from tests.entry import TODAY
from tests.market import DAY, NOW, PRICES, Market
from tests.portal.auctions.invited import MONTH, UP, InvitingMarket
from tests.portal.public.published import day_ahead, entsoe, esett, in_api, regulated

TEN = 40
"""The number of the quarter that begins at 10:00."""


@pytest.fixture(autouse=True)
def _at_a_fixed_time(time_machine):
    time_machine.move_to(NOW, tick=False)


def page(client, **query):
    response = client.get(reverse("public:open_data"), query)
    assert response.status_code == 200
    return response


def downloaded(client, table, **query):
    """Return the CSV's rows, after checking that the workbook has as many under the same header."""
    text = page(client, table=table, download="csv", **query).content.decode("utf-8-sig")
    rows = list(csv.DictReader(text.splitlines()))
    book = load_workbook(BytesIO(page(client, table=table, download="xlsx", **query).content))
    header, *cells = book.active.values
    assert (",".join(header), len(cells)) == (text.splitlines()[0], len(rows))
    return rows


def charts(response):
    return {
        chart.description: {series.label: series.values for series in chart.series}
        for chart in response.context["charts"]
    }


@pytest.mark.rule("PUB-1")
def test_page_download_and_api_give_the_prices_that_a_run_then_settles(sweden, client):
    sweden.store(regulated())
    shown = page(client)
    in_csv, listed = downloaded(client, "prices"), in_api(client, "balancing-prices")

    expected = ["30.00"] * TEN + ["55.25", "-4.10", "50.00"] + ["30.00"] * 53
    assert [row["imbalance_price"] for row in in_csv] == expected
    assert [row["imbalance_price"] for row in listed] == expected
    drawn = charts(shown)
    assert drawn["Imbalance price"]["Imbalance price"] == [Decimal(p) * 100 for p in expected]
    assert drawn["Regulation prices"]["Down price"][TEN : TEN + 3] == [3000, -410, 2000]
    both_ways = listed[TEN + 2]
    assert (both_ways["avoided_activation"], both_ways["incentive"]) == ("35.00", "-5.00")
    assert (both_ways["direction"], both_ways["rule"], both_ways["final"]) == (
        "up",
        "PRICE-6",
        False,
    )
    assert "Preliminary" in shown.text and "so the up price applies" in shown.text

    settled = unpack_prices(sweden.settle().files.prices)
    assert [price.imbalance_cents for price in settled.values()] == drawn["Imbalance price"][
        "Imbalance price"
    ]


@pytest.mark.rule("PUB-1")
def test_activated_energy_is_summed_and_is_zero_only_where_activations_are_known(sweden, client):
    sweden.store(regulated(DAY - timedelta(days=1)))
    sweden.store(PRICES)

    rows = downloaded(client, "activated", zone="SE3", day=DAY, span="week")
    assert {row["start"][:10] for row in rows} == {"2026-06-23"} and len(rows) == 2 * 96
    assert [(r["product"], r["start"][11:16], r["mwh"]) for r in rows if r["mwh"] != "0"] == [
        ("mfrr_up", "10:00", "2"),
        ("mfrr_down", "10:15", "1"),
        ("mfrr_up", "10:30", "3"),
        ("mfrr_down", "10:30", "0.5"),
    ]
    assert in_api(client, "activated-totals") == []


@pytest.mark.rule("PUB-1")
@pytest.mark.rule("PUB-2")
def test_an_order_reaches_price_and_total_when_its_quarter_ends_and_no_bid_does(
    client, time_machine
):
    market = ActivationMarket()
    market.energy_bidder("Secret Hydro")
    market.start_activation()
    market.store(day_ahead(TODAY, "SE1"))
    offers = [energy_offer("SE1", 8, 41.17), energy_offer("SE1", 12, 77.77)]
    cheap, dear, _unused = market.energy_bids(
        "Secret Hydro", *offers, energy_offer("SE1", 9, 91.19)
    )
    for bid in (cheap, dear):
        market.order(bid)

    def latest():
        price = in_api(client, "balancing-prices", TODAY, "SE1")[-1]
        total = in_api(client, "activated-totals", TODAY, "SE1")[-2]
        assert esett(client, TODAY, "SE1").json()[-1]["upRegPrice"] == float(price["up_price"])
        return price["end"], price["up_price"], total["mwh"]

    time_machine.move_to(to_utc(quarter(1)) - SECOND, tick=False)
    assert latest() == ("2026-06-25T10:00:00Z", "30.00", "0.000000")
    time_machine.move_to(to_utc(quarter(1)), tick=False)
    assert latest() == ("2026-06-25T10:15:00Z", "77.77", "5.000000")
    public = page(client).text + "".join(
        entsoe(client, k, TODAY, "SE1").text for k in ("A83", "A84")
    )
    assert "77.77" in public
    assert [secret for secret in ("41.17", "91.19", "Secret Hydro") if secret in public] == []


def test_a_period_without_a_regulation_result_stays_missing(sweden, client):
    header = "zone,start,end,direction,up_price,down_price\n"
    sweden.store(day_ahead() | {"regulation": f"{header}SE3,{DAY} 10:00,{DAY} 10:15,up,0,-3\n"})
    sweden.settle()

    [row] = in_api(client, "balancing-prices")
    assert (row["start"], row["imbalance_price"]) == ("2026-06-24T08:00:00Z", "0.00")
    drawn = charts(page(client))["Imbalance price"]["Imbalance price"]
    assert drawn == [None] * TEN + [0] + [None] * 55


def test_a_final_day_keeps_its_invoiced_prices_until_it_is_corrected(sweden, client, time_machine):
    later = NOW + timedelta(days=14)
    time_machine.move_to(later, tick=False)

    def run(kind, **more):
        started = start_run(actor=sweden.staff, day=DAY, kind=kind, now=later, **more)
        execute_run(started.pk, now=later)
        assert Run.objects.get(pk=started.pk).state == "done"

    def at_ten():
        row = in_api(client, "balancing-prices")[TEN]
        return row["imbalance_price"], row["final"]

    sweden.store(PRICES)
    run("final")
    sweden.store({"regulation": PRICES["regulation"].replace("up,40", "up,45")})
    assert at_ten() == ("40.00", True)
    assert "Final" in page(client).text
    run("correction")
    assert at_ten() == ("45.00", True)


@pytest.mark.parametrize(("day", "count"), [(date(2026, 3, 29), 92), (date(2025, 10, 26), 100)])
def test_a_day_on_which_the_clocks_change_has_all_its_quarters(sweden, client, day, count):
    sweden.store(regulated(day))

    shown = page(client, zone="SE3", day=day)
    assert len(shown.context["grid"].starts) == count
    assert len({row["start"] for row in downloaded(client, "prices", zone="SE3", day=day)}) == count
    rows = esett(client, day).json()
    assert len({row["timestampUTC"] for row in rows}) == count
    month = charts(page(client, zone="SE3", day=day, span="month"))["Imbalance price"]
    assert len(month["Imbalance price"]) == 30 * 96 + count
    assert format_utc(day_end(day))[:13] > rows[-1]["timestampUTC"][:13]


def test_danish_hours_are_published_in_kroner(client):
    Market("dk-2020").store(regulated(zone="DK1") | day_ahead(zone="DK1", price=25))

    rows = in_api(client, "balancing-prices", zone="DK1")
    assert len(rows) == 24 and {row["currency"] for row in rows} == {"DKK"}
    assert {row["currency"] for row in esett(client, zone="DK1").json()} == {"DKK"}
    assert "DKK/MWh" in page(client).text


def test_imported_capacity_prices_are_charted_and_a_special_purchase_is_not(sweden, client):
    hour = f"{DAY} 10:00,{DAY} 11:00"
    sweden.store(
        {
            "capacity_prices": "zone,product,auction,start,end,price\n"
            f"SE3,fcr_n,first,{hour},12.5\nSE3,fcr_n,second,{hour},0\nSE3,afrr_up,main,{hour},7\n",
            "awards": "bsp,zone,product,auction,start,end,mw,price\n"
            f"A,SE3,fcr_n,first,{hour},2,\nB,SE2,fcr_n,first,{hour},3,\n"
            f"A,SE3,fcr_n,special,{hour},1,93.17\n",
        }
    )

    rows = downloaded(client, "capacity", zone="SE3", day=DAY)
    assert [(r["product"], r["auction"], r["price"], r["bought_mw"]) for r in rows] == [
        ("afrr_up", "main", "7.00", ""),
        ("fcr_n", "first", "12.50", "5"),
        ("fcr_n", "second", "0.00", ""),
    ]
    drawn = charts(page(client, zone="SE3", day=DAY))
    assert drawn["FCR capacity prices, second auction"]["FCR-N"] == [None] * 10 + [0] + [None] * 13


@pytest.mark.rule("ACT-7")
@pytest.mark.rule("PUB-2")
@pytest.mark.parametrize(("rulebook", "count"), [("se-2024", 1), ("no-2026", 0)])
def test_sweden_publishes_why_a_bid_was_unavailable_and_nothing_of_the_bid(client, rulebook, count):
    market = ActivationMarket(rulebook)
    zone = market.tso.zones[0]
    market.energy_bidder("Secret Hydro")
    [bid] = market.energy_bids("Secret Hydro", energy_offer(zone, 17, 41.17))
    given = {"actor": market.staff, "reason": "Secret line", "now": NOW}
    barred = bar_bid(bid_id=bid.pk, ground="causes_congestion", **given)
    lift_restriction(restriction_id=barred.pk, **given)

    expected = {
        "zone": zone,
        "product": "mfrr_up",
        "start": "2026-06-25T10:00:00Z",
        "end": "2026-06-25T10:15:00Z",
        "ground": "causes_congestion",
        "reason": "Activation would cause internal congestion",
        "published_at": "2026-06-25T08:00:00Z",
        "lifted_at": "2026-06-25T08:00:00Z",
    }
    assert in_api(client, "unavailable-bids", TODAY, zone) == [expected] * count
    assert len(downloaded(client, "unavailable", zone=zone, day=TODAY)) == count
    text = page(client, zone=zone, day=TODAY).text
    assert text.count(expected["reason"]) == count
    assert "Secret" not in text and "41.17" not in text


def test_a_user_begins_at_the_own_tsos_latest_prices(sweden):
    norway = Market("no-2026")
    sweden.store(PRICES)
    norway.store(regulated(zone="NO2"))
    norway.store(day_ahead(TODAY, "NO2", days=2))

    choice = page(norway.browser()).context["choice"]
    assert (choice.zone, choice.day) == ("NO2", DAY)


def test_an_empty_installation_and_a_bad_choice_say_what_is_wrong(client):
    assert "No TSO is set up yet." in page(client).text
    Market()
    assert "No balancing prices are published" in page(client).text
    for name, value in (("zone", "NO1"), ("day", "2026-02-30"), ("span", "year")):
        assert list(page(client, download="csv", **{name: value}).context["filters"].errors) == [
            name
        ]
    for day in ("1990-01-01", "2100-12-31"):
        assert page(client, day=day, span="month").context["charts"] == []
    refused = client.get("/api/v1/balancing-prices/?tso=SE&zone=NO1")
    assert refused.status_code == 400 and "SE1, SE2" in refused.json()["detail"]


@pytest.mark.rule("PRICE-7")
def test_maris_result_is_published_as_the_prices_that_follow_from_it(client):
    header = "zone,start,end,scheduled_direction,scheduled_price,scheduled_mwh\n"
    mari = f"{header}SE3,{DAY} 10:00,{DAY} 10:15,down,12.5,-8\n"
    Market("se-2027").store(day_ahead() | {"mari": mari})

    [row] = esett(client).json()
    assert (row["imblSalesPrice"], row["upRegPrice"], row["downRegPrice"]) == (12.5, 30, 12.5)


def test_a_final_price_that_rests_on_an_estimate_is_not_published(sweden, client, time_machine):
    later = NOW + timedelta(days=14)
    time_machine.move_to(later, tick=False)
    holed = PRICES["day_ahead"].replace("2026-06-24 00:00", "2026-06-24 00:15")
    sweden.store(PRICES | {"day_ahead": holed})
    sweden.store(day_ahead(DAY - timedelta(days=7)))
    day_id = MarketDay.objects.get(day=DAY).pk
    estimate_gaps(actor=sweden.staff, day_id=day_id, reason="The exchange is down", now=later)
    execute_run(start_run(actor=sweden.staff, day=DAY, kind="final", now=later).pk, now=later)

    rows = in_api(client, "balancing-prices")
    assert (len(rows), rows[0]["start"], rows[0]["final"]) == (95, "2026-06-23T22:15:00Z", True)


@pytest.mark.rule("PUB-2")
def test_mfrr_d_has_its_segments_price_and_volume_and_not_a_located_bids(client):
    norway = InvitingMarket()
    norway.bidder("Alfa", [UP], 50)
    norway.drafted()
    segment = norway.segment()
    norway.act(publish_invitation)
    norway.offer("Alfa", segment, 25, 12.34)
    located = norway.offer("Alfa", segment, 10, 87.65)
    norway.tick()
    norway.steer(located, "location")
    norway.decide()

    rows = downloaded(client, "capacity", zone="NO1", day=MONTH, span="month")
    assert len(rows) == 31 * 24 + 1
    assert {(r["product"], r["price"], r["bought_mw"]) for r in rows} == {(UP, "12.34", "30")}
