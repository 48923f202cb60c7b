import csv
from dataclasses import replace

import pytest

from settlement.activation.offers import Bundle
from settlement.activation.selecting import command
from settlement.activation.selecting.engine import select
from settlement.activation.selecting.files import folder_files
from settlement.activation.selecting.read import read_folder
from settlement.activation.selecting.rows import Bid, Folder
from settlement.codes import Product
from settlement.faults import NOWHERE, BadInput
from settlement.reading.sources import Source
from settlement.rulebooks import get_rulebook

pytestmark = pytest.mark.rule("ACT-4")
START = 1_782_295_200
SPAN = "2026-06-24 12:00,2026-06-24 12:15"


def _w(megawatts):
    return round(megawatts * 10**6)


def bid(name, zone, megawatts, euros, least=None, bundle=None, **more):
    """A negative volume is a down bid."""
    product = Product.MFRR_UP if megawatts > 0 else Product.MFRR_DOWN
    group = {"bundle": Bundle(bundle), "bundle_id": "g"} if bundle else {}
    sizes = {"w": _w(abs(megawatts)), "min_w": least and _w(least)}
    return Bid(name, zone, product, price_cents=euros * 100, **sizes, **group, **more)


def folder(needs, *bids, borders=None):
    """A border has its capacity both ways, unless the other way is given too."""
    ways = {(b, a): mw for (a, b), mw in (borders or {}).items()} | (borders or {})
    return Folder(
        start=START,
        end=START + 900,
        bids=bids,
        needs_w={zone: _w(mw) for zone, mw in needs.items()},
        borders_w={way: _w(mw) for way, mw in ways.items()},
    )


def selected(*given, rulebook="se-2024", time_limit_s=None, **more):
    return select(folder(*given, **more), get_rulebook(rulebook), time_limit_s=time_limit_s)


def fates(outcome):
    return {award.id: (award.w / 10**6, award.why) for award in outcome.awards}


def areas(outcome):
    return sorted({zone.area for zone in outcome.zones})


def test_the_cheapest_are_taken_and_equal_prices_go_by_arrival():
    outcome = selected(
        {"SE1": 15},
        *(bid("dear", "SE1", 10, 90), bid("z", "SE1", 10, 50), bid("a", "SE1", 10, 50)),
        *(bid("cheap", "SE1", 10, 0), bid("down", "SE1", -10, 60)),
        bid("barred", "SE1", 10, -5, unavailable="staff"),
    )
    assert fates(outcome) == {
        "dear": (0, "price"),
        "z": (5, "taken_in_part"),
        "a": (0, "arrival"),
        "cheap": (10, "taken"),
        "down": (0, "no_need"),
        "barred": (0, "unavailable"),
    }


def test_down_bids_are_taken_from_the_highest_price():
    outcome = selected({"SE1": -10}, bid("low", "SE1", -10, -5), bid("high", "SE1", -10, 20))
    assert fates(outcome) == {"low": (0, "price"), "high": (10, "taken")}
    assert outcome.awards[0].reason == "Bids at higher prices met the need."


@pytest.mark.rule("PRICE-1")
@pytest.mark.parametrize(
    ("capacity", "north", "expected"),
    [
        (11, (10, "taken_in_part"), ["SE1+SE2", "SE3", "SE4"]),
        (10, (10, "taken_in_part"), ["SE1", "SE2", "SE3", "SE4"]),
        (9.9, (9, "taken_in_part"), ["SE1", "SE2", "SE3", "SE4"]),
        (0, (0, "border"), ["SE1", "SE2", "SE3", "SE4"]),
    ],
)
def test_a_full_border_holds_back_cheap_bids_and_parts_the_price_area(capacity, north, expected):
    bids = bid("north", "SE1", 20, 30), bid("south", "SE2", 20, 80)
    outcome = selected({"SE2": 10}, *bids, borders={("SE1", "SE2"): capacity})
    assert fates(outcome)["north"] == north
    assert fates(outcome)["south"][0] == 10 - north[0]
    assert areas(outcome) == expected


@pytest.mark.rule("PRICE-1")
def test_a_way_round_a_full_border_keeps_the_zones_together():
    ring = {("NO1", "NO2"): 5, ("NO1", "NO5"): 50, ("NO2", "NO5"): 50}
    outcome = selected({"NO1": 7.3}, bid("a", "NO2", 20, 30), borders=ring, rulebook="no-2026")
    flows = {(b.from_zone, b.to_zone): b.flow_w for b in outcome.borders if b.flow_w}
    assert flows == {("NO2", "NO1"): _w(5), ("NO2", "NO5"): _w(2.3), ("NO5", "NO1"): _w(2.3)}
    assert areas(outcome) == ["NO1+NO2+NO5", "NO3", "NO4"]


def test_opposite_needs_net_out_even_where_trading_would_pay():
    bids = bid("up", "SE1", 10, 20), bid("down", "SE2", -10, 70)
    outcome = selected({"SE1": 10, "SE2": -6}, *bids, borders={("SE1", "SE2"): 99})
    assert fates(outcome) == {"up": (4, "taken_in_part"), "down": (0, "no_need")}


@pytest.mark.rule("ACT-2")
@pytest.mark.parametrize(("need", "block", "unmet"), [(10, (10, "taken"), 0), (9, (0, "size"), 4)])
def test_no_zone_gets_more_than_it_needs(need, block, unmet):
    outcome = selected({"SE1": need}, bid("block", "SE1", 10, 20, 10), bid("b", "SE1", 5, 90))
    assert fates(outcome)["block"] == block
    assert outcome.zones[0].unmet_w == _w(unmet)


@pytest.mark.rule("ACT-2")
@pytest.mark.parametrize(
    ("bundle", "need", "first", "second"),
    [
        ("exclusive", 12, (0, "group"), (6, "taken")),
        ("multipart", 4, (0, "size"), (0, "group")),
        ("multipart", 7, (5, "taken"), (2, "taken_in_part")),
        ("inclusive", 5, (0, "group"), (0, "group")),
        ("inclusive", 6, (5, "taken"), (1, "taken_in_part")),
    ],
)
def test_groups(bundle, need, first, second):
    bids = bid("first", "SE1", 5, 10, 5, bundle), bid("second", "SE1", 6, 11, None, bundle)
    found = fates(selected({"SE1": need}, *bids, bid("other", "SE1", 50, 99)))
    assert (found["first"], found["second"]) == (first, second)


@pytest.mark.rule("ACT-2")
@pytest.mark.parametrize(("bundle", "mw"), [("exclusive", 6), ("multipart", 0), ("inclusive", 0)])
def test_an_unavailable_bid_holds_back_those_that_depend_on_it(bundle, mw):
    barred = bid("first", "SE1", 5, 10, None, bundle, unavailable="link")
    assert fates(selected({"SE1": 9}, barred, bid("b", "SE1", 6, 11, None, bundle)))["b"][0] == mw


def test_norway_takes_tenths_and_sweden_whole_megawatts():
    assert fates(selected({"NO1": 2.5}, bid("a", "NO1", 5, 9), rulebook="no-2026"))["a"][0] == 2.5
    with pytest.raises(BadInput, match=r"steps of 1 MW, so 2.5 MW cannot be met. Give 2 or 3"):
        selected({"SE1": 2.5}, bid("a", "SE1", 5, 9))


def test_mari_selects_under_the_swedish_terms_of_2027():
    with pytest.raises(BadInput, match="MARI selects"):
        selected({"SE1": 2}, rulebook="se-2027")


def test_out_of_time_the_need_is_still_met_cheaply_but_nothing_is_proven():
    outcome = selected({"SE1": 5}, bid("a", "SE1", 5, 90), bid("b", "SE1", 5, 9), time_limit_s=0)
    assert not outcome.is_proven
    assert [award.w for award in outcome.awards] == [0, _w(5)]


def test_a_folder_is_read_as_it_was_written():
    bids = (
        bid("1", "SE1", 5, -10, 2, "multipart", bsp='Å, "B"'),
        bid("2", "SE2", -5, 0, unavailable="link"),
    )
    given = folder({"SE1": -3, "SE2": 0}, *bids, borders={("SE1", "SE2"): 0.5})
    sources = [Source.of_bytes(*file) for file in folder_files(given).items()]
    read, warnings = read_folder(sources, get_rulebook("se-2024"))
    assert replace(read, bids=tuple(b._replace(origin=NOWHERE) for b in read.bids)) == given
    assert not warnings


def _run(tmp_path, **others):
    files = {
        "bids": "id;zone;product;mw;price\na;SE1;mFRR up;10;20,50\nb;SE2;mFRR up;10;80\n",
        "needs": f"zone,start,end,mw\nSE2,{SPAN},8\n",
        "borders": "from_zone,to_zone,start,end,mw\nSE1,SE2,2026-06-24 00:00,2026-06-25 00:00,5\n",
    }
    (given := tmp_path / "given").mkdir()
    for name, text in (files | others).items():
        (given / f"{name}.csv").write_text(text)
    return command.main([str(given), "--rulebook", "se-2024", "--out", str(tmp_path / "out")])


def test_the_command_writes_awards_zones_and_flows(tmp_path, capsys):
    assert _run(tmp_path) == 0
    awards = list(csv.DictReader((tmp_path / "out/awards.csv").read_text().splitlines()))
    assert [award["mw"] for award in awards] == ["5", "3"]
    assert "borders between SE1 and where the rest was needed were full" in awards[0]["reason"]
    assert "SE2,8,3,0,5,0,SE2" in (tmp_path / "out/zones.csv").read_text()
    assert "SE1,SE2,5,5,yes" in (tmp_path / "out/flows.csv").read_text()
    assert "2 of 2 bids taken" in capsys.readouterr().out


_BIDS, _NEEDS = "id,zone,product,mw,min_mw,price,bundle\n", "zone,start,end,mw\n"
_BORDERS = "from_zone,to_zone,start,end,mw\n"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("needs", _NEEDS, "No need was found"),
        ("needs", f"{_NEEDS}NO1,{SPAN},1\n", "row 2, column zone: Give a zone of se-2024"),
        ("needs", f"{_NEEDS}SE1,{SPAN},1\nSE1,{SPAN},2\n", "row 3, column mw: This is 2 MW here"),
        ("needs", f"{_NEEDS}SE1,2026-06-24 12:00,2026-06-24 13:00,1\n", "for one period of 15"),
        ("borders", f"{_BORDERS}SE1,SE4,{SPAN},1\n", "has no border from SE1 to SE4"),
        (
            "borders",
            f"{_BORDERS}SE1,SE2,{SPAN},1\nSE1,SE2,2026-06-24 00:00,2026-06-25 00:00,5\n",
            "This is 5 MW here",
        ),
        ("bids", f"{_BIDS}a,SE1,mfrr_up,1,,5,\na,SE1,mfrr_up,1,,6,\n", "is used twice"),
        ("bids", f"{_BIDS}a,SE1,mfrr_up,1.5,,5,\n", "1.5 MW is not a multiple of 1 MW"),
        ("bids", f"{_BIDS}a,SE1,mfrr_up,1,2,5,\n", "column min_mw: The minimum is above"),
        ("bids", f"{_BIDS}a,SE1,mfrr_up,1,,5,exclusive\n", "both the group's kind and its id"),
        ("bids", f"{_BIDS}a,NO1,mfrr_up,1,,5,\n", "The bid is in NO1"),
    ],
)
def test_the_command_names_what_is_wrong_and_writes_nothing(name, text, cause, tmp_path, capsys):
    assert _run(tmp_path, **{name: text}) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
