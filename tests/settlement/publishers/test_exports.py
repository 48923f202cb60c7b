from datetime import datetime

import pytest

from settlement.codes import Auction, Direction, Product
from settlement.faults import BadInput
from tests.settlement.publishers import layouts
from tests.settlement.publishers.layouts import svk
from tests.settlement.reading.samples import MIDNIGHT, at, fault, read, warned, xlsx


def minutes(rows):
    return [((row.start - MIDNIGHT) // 60, (row.end - MIDNIGHT) // 60) for row in rows]


def resaved(content):
    """Save a semicolon file as a workbook, with numbers and times as such."""

    def typed(cell):
        for convert in (float, datetime.fromisoformat):
            try:
                return convert(cell.replace(",", "."))
            except ValueError:
                continue
        return cell

    return xlsx(Blad1=[list(map(typed, line.split(";"))) for line in content.splitlines()])


@pytest.mark.pitfall("zero is a price")
@pytest.mark.parametrize(
    "content",
    [layouts.ESETT, layouts.ESETT_OPEN_DATA, resaved(layouts.ESETT)],
    ids=["site", "open data", "workbook"],
)
def test_esett_gives_day_ahead_and_regulation_under_any_name(content):
    reading = read(content, "energy.csv")
    assert (reading.files[0].read_as, reading.warnings) == ("eSett imbalance prices", ())
    assert [row.price_cents for row in reading.basis.day_ahead] == [4000, 1200]
    assert minutes(reading.basis.regulation) == [(0, 15), (15, 30)]
    assert [
        (row.direction, row.up_cents, row.down_cents, row.imbalance_cents)
        for row in reading.basis.regulation
    ] == [(Direction.UP, 7050, 4000, 7050), (Direction.DOWN, 1200, 0, 0)]


def test_utc_stamps_are_preferred():
    content = layouts.ESETT.replace("24.06.2026/00:00", "01.01.2020/00:00")
    assert read(content).basis.day_ahead[0].start == MIDNIGHT


@pytest.mark.rule("TIME-2")
def test_stamps_in_swedish_normal_time_are_an_hour_from_utc_in_summer():
    content = layouts.ESETT.replace("Date/Time UTC", "Date/Time SNT")
    assert read(content).basis.day_ahead[0].start == at("2026-06-23T22:00+01:00")


def test_two_imbalance_prices_are_not_taken_for_one():
    assert "prices differ" in fault(layouts.ESETT.replace("SE3;70,5", "SE3;40"))


@pytest.mark.parametrize(
    "content", [layouts.ESETT, layouts.MIMER_ENERGY, layouts.MIMER_FCR, svk("22:00")]
)
def test_prices_in_euros_are_refused_for_another_currency(content):
    with pytest.raises(BadInput, match="DKK"):
        read(content, currency="DKK")


@pytest.mark.pitfall("a renamed column")
@pytest.mark.parametrize("demand", ["BalancingDemand", "SatisfiedDemand"])
def test_energinet_counts_an_afrr_price_unless_it_and_its_volume_are_zero(demand):
    reading = read(layouts.ENERGINET.replace("BalancingDemand", demand), "export")
    assert [
        (row.direction, row.imbalance_cents, row.afrr_up_cents, row.afrr_down_cents)
        for row in reading.basis.regulation
    ] == [(Direction.UP, 2000, 2000, None), (None, 1000, None, 0)]
    assert len(reading.basis.day_ahead) == 3
    assert "row 4: Neither a direction nor an imbalance price" in warned(reading)


def test_energinet_in_kroner_gives_no_day_ahead_price_from_its_euro_column():
    reading = read(layouts.ENERGINET, "export.csv", currency="DKK")
    first = reading.basis.regulation[0]
    assert (first.imbalance_cents, first.up_cents, first.afrr_up_cents) == (15000, 9000, 15000)
    assert not reading.basis.day_ahead
    assert "SpotPrice" in warned(reading)


def test_mimer_fcr_gives_one_rounded_price_for_all_of_sweden():
    reading = read(layouts.MIMER_FCR, "mimer.csv")
    rows = reading.basis.capacity_prices
    assert [row.zone for row in rows] == ["SE1", "SE2", "SE3", "SE4"] * 3
    assert {(row.product, row.price_cents) for row in rows} == {
        (Product.FCR_N, 1001),
        (Product.FCR_D_UP, 250),
        (Product.FCR_D_DOWN, 0),
    }
    assert {row.auction for row in rows} == {Auction.FIRST}
    assert "Rounded to 2 decimals" in warned(reading)


@pytest.mark.pitfall("zero is a price")
@pytest.mark.parametrize("save", [str, resaved, lambda text: text.replace(";", "\t")])
@pytest.mark.parametrize("reserve", ["aFRR", "mFRR"])
def test_mimer_capacity_prices_last_an_hour(reserve, save):
    rows = read(save(layouts.MIMER_CAPACITY.format(reserve)), "mimer").basis.capacity_prices
    assert [(row.zone, row.product.label, row.auction, row.price_cents) for row in rows] == [
        ("SE2", f"{reserve} up", Auction.MAIN, 725),
        ("SE2", f"{reserve} down", Auction.MAIN, 0),
    ]
    assert minutes(rows) == [(0, 60)] * 2


@pytest.mark.parametrize("down", ["Ner", "Ned"])
def test_mimer_energy_prices_are_no_result(down):
    [row] = read(layouts.MIMER_ENERGY.replace("Ner", down), "mimer.csv").basis.regulation
    assert (row.zone, row.up_cents, row.down_cents, row.is_result) == ("SE2", 6150, 2000, False)


@pytest.mark.pitfall("hours turn to quarters")
@pytest.mark.pitfall("a missing price stays missing")
@pytest.mark.parametrize(
    ("clocks", "expected"),
    [
        (["22:45", "22:15", "22:00"], [(45, 60), (15, 30), (0, 15)]),
        (["19:00", "20:00", "22:00"], [(-180, -120), (-120, -60), (0, 60)]),
        (["20:00", "21:00", "22:00", "22:15"], [(-120, -60), (-60, 0), (0, 15), (15, 30)]),
        (["21:00", "22:00", "22:15"], [(-60, -45), (0, 15), (15, 30)]),
        (["21:45", "22:00", "23:00"], [(-15, 0), (0, 15), (60, 75)]),
    ],
)
def test_the_resolution_comes_from_the_stamps_and_never_bridges_a_gap(clocks, expected):
    reading = read(svk(*clocks), "day_ahead.csv")
    assert minutes(reading.basis.day_ahead) == expected
    assert ("gap" in warned(reading)) == (len(clocks) == 3)


@pytest.mark.rule("TIME-1")
@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize("direction", [1, -1])
def test_local_stamps_alone_are_told_apart_by_order(direction):
    clocks = ["01:00", "02:00", "02:00", "03:00"][::direction]
    rows = read(svk(*clocks, day="2026-10-25", heading="start_time_sweden")).basis.day_ahead
    first = at("2026-10-24T23:00Z")
    assert [row.start for row in rows][::direction] == list(range(first, first + 14_400, 3600))


def test_the_unit_of_each_row_is_checked():
    assert "row 2, column price_unit" in fault(svk("22:00", unit="SEK-MWh"))


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("Date/Time UTC;MBA;Production Total [MWh]", "eSett's production"),
        ("Date/Time UTC;MBA;Consumption Total [MWh]", "eSett's consumption"),
        ("Date/Time SNT;MBA;Load Profile [MWh]", "eSett's load profile"),
        ("time_start,time_end,SEK_per_kWh,EUR_per_kWh", "elprisetjustnu"),
        ("DATE_FROM;DATE_TO;TYPE_OF_RESERVES", "regelleistung"),
    ],
)
def test_an_export_with_no_use_is_named(header, name):
    reading = read(header, "energy.csv")
    assert reading.files[0].read_as == "Not used"
    assert name in warned(reading)


def test_an_export_that_lacks_a_needed_column_says_which():
    reading = read(layouts.ESETT.replace("Up Regulation", "Upward"), "export.csv")
    assert "looks like eSett imbalance prices, but lacks Up Regulation Price" in warned(reading)
