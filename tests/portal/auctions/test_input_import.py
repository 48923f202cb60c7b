"""The import of demand and borders."""

import pytest

from portal.auctions import inputs, queries
from portal.auctions.inputs import InputKey
from portal.auctions.models import InputSeries
from portal.core.imports.operations import process_import, undo_import, upload_files
from tests.auctions import AuctionMarket
from tests.entry import mw
from tests.market import NOW
from tests.portal.auctions.test_inputs import AUTUMN, SPRING, depart, figures, of_day, stand

DEMAND = "zone,product,auction,start,end,mw\n"
BORDERS = "from_zone,to_zone,start,end,mw,price\n"
NIGHT = "2026-06-28 00:00,2026-06-28 02:00"
GOOD = f"{DEMAND}SE3,mfrr_up,,{NIGHT},12\n"


@pytest.fixture
def sweden():
    return AuctionMarket()


def preview(market, *texts, name="inputs.csv"):
    files = [(f"{n}{name}", t if isinstance(t, bytes) else t.encode()) for n, t in enumerate(texts)]
    upload = upload_files(actor=market.staff, kind="auction-inputs", files=files, now=NOW)
    process_import(upload.pk, now=NOW)
    upload.refresh_from_db()
    return upload


def store(market, *texts, **more):
    upload = preview(market, *texts, **more)
    assert upload.state == "ready", upload.faults
    assert market.confirm(upload).state == "applied"
    return upload


def counts(upload):
    return [(c["added"], c["replaced"], c["repeated"]) for c in upload.preview["changes"]]


@pytest.mark.pitfall("zero is not missing")
def test_it_is_stored_after_its_preview_in_its_own_hours_alone(sweden):
    upload = preview(sweden, GOOD, f"{BORDERS}SE2,SE3,{NIGHT},0,\nSE3,SE2,{NIGHT},700,0\n")
    assert (counts(upload), InputSeries.objects.count()) == ([(2, 0, 0)] * 4, 0)
    sweden.confirm(upload)
    stored = {key[1:]: row[:3] for key, row in of_day(sweden).values.items() if row[0] is not None}
    assert stored == {
        ("demand", "SE3", "mfrr_up", ""): [mw(12), mw(12), None],
        ("border", "SE2", "", "SE3"): [0, 0, None],
        ("border", "SE3", "", "SE2"): [mw(700), mw(700), None],
        ("border_price", "SE3", "", "SE2"): [0, 0, None],
    }


def test_a_repeated_import_changes_nothing(sweden):
    store(sweden, GOOD)
    again = store(sweden, GOOD)
    assert (counts(again), InputSeries.objects.count()) == ([(0, 0, 2)], 1)
    assert again.preview["consequences"][0].endswith("Nothing changes.")


@pytest.mark.pitfall("the 25-hour day")
def test_the_days_of_the_clock_changes_keep_all_their_hours(sweden):
    rows = [
        "2026-10-25 00:00,2026-10-25T02:00+02:00,1",
        "2026-10-25T02:00+02:00,2026-10-25T02:00+01:00,2",
        "2026-10-25T02:00+01:00,2026-10-26 01:00,3",
        "2027-03-28 00:00,2027-03-28 24:00,4",
    ]
    upload = store(sweden, DEMAND + "".join(f"SE3,mfrr_up,,{row}\n" for row in rows))
    assert figures(sweden, AUTUMN) == [1, 1, 2, *[3] * 22]
    assert figures(sweden, SPRING) == [4] * 23
    assert counts(upload) == [(25 + 1 + 23, 0, 0)]


def test_every_fault_names_its_row_and_column_and_nothing_is_stored(sweden):
    wrong_demand = [
        (f"SE3,mfrr_up,,{NIGHT},13", "mw"),
        (f"SE2,mfrr_up,,{NIGHT},", "mw"),
        (f"SE2,mfrr_up,,{NIGHT},-1", "mw"),
        (f"SE2,mfrr_up,,{NIGHT},1.5", "mw"),
        (f"NO1,mfrr_up,,{NIGHT},1", "zone"),
        (f"SE3,fcr_n,first,{NIGHT},1", "zone"),
        (f"SE,fcr_n,,{NIGHT},1", "auction"),
        (f"SE3,afrr_up,first,{NIGHT},1", "auction"),
        (f"SE3,mfrr_d_up,,{NIGHT},1", "product"),
        ("SE2,mfrr_up,,2026-06-24 23:00,2026-06-25 01:00,1", "start"),
        ("SE2,mfrr_up,,2026-06-28 00:15,2026-06-28 01:00,1", "start"),
        ("SE2,mfrr_up,,2027-03-28 02:00,2027-03-28 04:00,1", "start"),
        ("SE2,mfrr_up,,2026-06-28 01:00,2026-06-28 01:00,1", "end"),
    ]
    upload = preview(
        sweden,
        GOOD + "".join(f"{row}\n" for row, _column in wrong_demand),
        f"{BORDERS}SE1,SE4,{NIGHT},1,\nSE1,SE2,{NIGHT},1,-1\n",
    )
    assert sorted((f["file"], f["row"], f["column"]) for f in upload.faults) == [
        *(("0inputs.csv", row, column) for row, (_text, column) in enumerate(wrong_demand, 3)),
        ("1inputs.csv", 2, "to_zone"),
        ("1inputs.csv", 3, "price"),
    ]
    assert (upload.state, InputSeries.objects.count()) == ("refused", 0)


@pytest.mark.pitfall("a contradiction names both rows")
def test_two_rows_may_agree_but_not_differ(sweden):
    assert preview(sweden, GOOD, GOOD).state == "ready"
    [fault] = preview(sweden, f"{GOOD}SE3,mfrr_up,,2026-06-28 01:00,2026-06-28 03:00,9\n").faults
    assert fault["row"] == 3
    assert "row 2 gives another figure for 2026-06-28T01:00" in fault["message"]


def test_a_spreadsheets_way_of_writing_is_read(sweden):
    text = "Zone;Product;Auction;Start;End;MW\r\n"
    store(sweden, f"{text}se;FCR-N;Second;28.06.2026 00:00;28.06.2026 01:00;1 180,5\r\n")
    series = InputSeries.objects.get()
    assert InputKey(*series.key_parts) == InputKey("fcr_second", "demand", "SE", "fcr_n")
    assert series.values[0] == mw(1180.5)


def test_an_auctions_folder_gives_its_demand_and_borders_and_no_more(sweden):
    auction = sweden.auction("frr", {("mfrr_up", "SE3"): 9}, border_mw=100)
    folder = queries.auction_file(sweden.staff, auction, "folder")[1]
    sweden.standing("frr")
    upload = store(sweden, folder, name="folder.zip")
    assert figures(sweden) == [9] * 24
    assert "This table holds bids, and is not used." in [w["message"] for w in upload.warnings]
    assert preview(sweden, GOOD, "name,value\nborder_share,0.1\n").state == "ready"
    assert preview(sweden, DEMAND).state == "refused"


def test_a_colleagues_change_after_the_preview_asks_again(sweden):
    upload = preview(sweden, GOOD)
    depart(sweden, [7] * 24)
    assert (sweden.confirm(upload).state, upload.was_outdated) == ("ready", True)
    assert (counts(upload), figures(sweden)[0]) == ([(0, 2, 0)], 7)
    sweden.confirm(upload)
    assert figures(sweden)[:3] == [12, 12, 7]


def test_undoing_keeps_what_was_changed_since(sweden):
    stand(sweden, [5] * 24)
    upload = store(sweden, GOOD)
    depart(sweden, [12, 13, *[5] * 22])
    seen = of_day(sweden).version
    undo_import(actor=sweden.staff, import_id=upload.pk, reason="Wrong file", now=NOW)
    assert figures(sweden)[:3] == [5, 13, 5]
    assert of_day(sweden).version > seen


def test_an_undone_import_opens_no_auctions(sweden):
    upload = store(sweden, GOOD)
    assert inputs.markets_in_use(sweden.tso.pk) == {"frr"}
    undo_import(actor=sweden.staff, import_id=upload.pk, reason="Wrong file", now=NOW)
    assert inputs.markets_in_use(sweden.tso.pk) == set()


def test_the_preview_says_that_a_published_result_stands(sweden):
    sweden.close(sweden.auction("frr"))
    assert "28 Jun" in preview(sweden, GOOD).preview["consequences"][1]
