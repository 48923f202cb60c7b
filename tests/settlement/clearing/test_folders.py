"""Reading, checking and writing auction folders, and the command around them."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from settlement.clearing import command
from settlement.clearing.engine import clear
from settlement.clearing.files import folder_files, result_files
from settlement.clearing.read import read_folder, read_selection
from settlement.clearing.rows import ClearingFailed, Folder
from settlement.codes import Product
from settlement.faults import BadInput
from settlement.reading.sources import Source
from settlement.writing.tables import zip_bytes
from tests.settlement.clearing.auctions import (
    DOWN,
    FCR_N,
    NORWAY,
    SWEDEN,
    bid,
    border,
    cleared,
    demand,
    folder,
    won,
)

HOUR = "2026-11-17T23:00Z,2026-11-18T00:00Z"
BIDS_HEADER = "id,bsp,zone,product,start,end,mw,min_mw,price,exclusive_group\n"
AUCTION = folder(
    bid("Ås, 1", 9, 4.5, zone="NO2", least=2, group="G"),
    bid("2", 4, 6, zone="NO2", group="G"),
    bid("3", 3, 8),
    demand(9),
    border("NO2", "NO1", 25, 0.5),
)
FCR = {"zone": "SE3", "product": FCR_N}


def sources(files):
    return [Source.of_bytes(name, data) for name, data in files.items()]


def run(tmp_path, files, *options, rulebook="no-2026"):
    (tmp_path / "in.zip").write_bytes(zip_bytes(files))
    paths = [str(tmp_path / "in.zip"), "--out", str(tmp_path / "out")]
    return command.main([*paths, "--rulebook", rulebook, *options])


def test_a_folder_is_read_back_as_it_was_written():
    auction = replace(AUCTION, parameters=folder(border_share="0.15").parameters)
    assert read_folder(sources(folder_files(auction))) == (auction, ())
    assert list(folder_files(Folder())) == ["bids.csv", "demand.csv", "borders.csv"]
    assert read_folder(sources(folder_files(Folder()))) == (Folder(), ())


def test_files_as_a_spreadsheet_saves_them_give_the_same_folder():
    hour = "18.11.2026 00:00;18.11.2026 01:00"
    files = {
        "Bud/BIDS.csv": "Bud i morgon\r\nID;BSP;Zone;Product;Start;End;Price (EUR/MW);MW\r\n"
        f"Å;Fjell Kraft;SN3;FCR-N;{hour};4,50;1,2\r\n",
        "Bud/behov.csv": f"zone;product;start;end;mw\nse;fcr n;{hour};0,7\n",
        "Bud/notes.txt": "Remember the gate.",
    }
    packed = zip_bytes({name: text.encode("cp1252") for name, text in files.items()})
    auction, warnings = read_folder(sources({"bud.zip": packed}))
    assert auction == folder(bid("Å", 1.2, 4.5, **FCR), demand(0.7, zone="SE", product=FCR_N))
    assert "read as demand.csv" in warnings[0].message and "not used" in warnings[1].message


def test_the_result_files():
    texts = {name: data.decode() for name, data in result_files(clear(AUCTION, NORWAY)).items()}
    start = "afrr_up,2026-11-17T23:00Z"
    assert texts.pop("awards.csv").startswith('id,mw,reason\n"Ås, 1",5,"It won 5 of its 9 MW. ')
    assert texts == {
        "prices.csv": f"zone,product,start,price\nNO1,{start},8.00\nNO2,{start},4.50\n",
        "exchanges.csv": f"from_zone,to_zone,product,start,mw\nNO2,NO1,{start},5\n",
        "shortages.csv": f"zone,product,start,mw\nNO1,{start},1\n",
        "searches.csv": "reserve,cost,bound,gap_percent,timed_out\nafrr,49.00,49.00,0,no\n",
    }


def test_a_selection_is_read_from_a_result_or_from_awards_alone():
    outcome = clear(AUCTION, NORWAY)
    files, won_w = result_files(outcome), {award.id: award.w for award in outcome.awards}
    assert read_selection(sources({"r.zip": zip_bytes(files)})) == (won_w, outcome.exchanges_w)
    assert read_selection(sources({"tildelt.csv": files["awards.csv"]})) == (won_w, {})


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (folder_files(AUCTION), "No awards were found"),
        ({"upload.csv": folder_files(AUCTION)["bids.csv"]}, "No awards were found"),
        ({"awards.csv": b"id,mw\na,1\na,1\na,2\n"}, "row 4, column mw: .* in awards.csv, row 2"),
        ({"awards.csv": b"id,mw\na,\n"}, "row 2, column mw: The cell is empty"),
    ],
)
def test_a_doubtful_selection_is_refused(files, message):
    with pytest.raises(BadInput, match=message):
        read_selection(sources(files))


@pytest.mark.parametrize(
    ("rows", "column", "words"),
    [
        ([bid("a", 1, 1), bid("a", 1, 1)], "id", "repeated"),
        ([bid("a", 1.5, 1)], "mw", "not a multiple of 1 MW"),
        ([bid("a", 0, 1)], "mw", "too little"),
        ([bid("a", 0.25, 1, **FCR)], "mw", "not a multiple of 0.1 MW"),
        ([bid("a", 5, 1, least=6)], "min_mw", "above the bid's"),
        ([bid("a", 51, 1, least=51)], "min_mw", "At most 50 MW"),
        ([bid("a", 1, 1, hours=(0, 7), **FCR)], "end", "may last 6 hours"),
        ([bid("a", 1, 1_000_001)], "price", "lies within"),
        ([bid("a", 1, 1, zone="DK1")], "zone", "not a zone of no-2026"),
        ([bid("a", 1, 1, product=FCR_N)], "product", "no daily auction"),
        ([demand(1, product=Product.MFRR_D_UP)], "product", "no daily auction"),
        ([bid("a", 1, 1, hours=(1, 1))], "end", "after the start"),
        ([replace(demand(1), end=demand(1).end - 900)], "end", "whole hour"),
        ([bid("a", 1, 1, hours=(24, 25)), bid("b", 1, 1), demand(1)], "start", "one delivery day"),
        ([demand(1.5)], "mw", "not a multiple"),
        ([demand(-1)], "mw", "between 0 and"),
        ([demand(1, zone="SE")], "zone", "not a zone"),
        ([demand(1, hours=(0, 3)), demand(2, hours=(2, 4))], "mw", "02:00.* gives 2 MW"),
        ([border("NO1", "NO4", 9, 1), border("NO1", "NO4", 9, 2)], "price", "9 MW at 1.00"),
        ([border("NO1", "NO1", 9)], "to_zone", "two different zones"),
        ([border("NO1", "NO2", 9, -1)], "price", "between 0 and"),
        ([bid("a", 1, 1, group="G", hours=(0, 2))], "exclusive_group", "A block cannot"),
        ([bid("a", 1, 1, group="G", **FCR)], "exclusive_group", "Only aFRR and mFRR"),
        *(
            ([bid("a", 1, 1, group="G"), other], "exclusive_group", f"share one {what}")
            for what, other in {
                "zone": bid("b", 1, 1, group="G", zone="NO2"),
                "direction": bid("b", 1, 1, group="G", product=DOWN),
                "hour": bid("b", 1, 1, group="G", hours=(1, 2)),
                "BSP": replace(bid("b", 1, 1, group="G"), bsp="Another"),
            }.items()
        ),
    ],
)
def test_a_faulty_row_is_refused_at_its_column(rows, column, words):
    with pytest.raises(BadInput, match=words) as refusal:
        cleared(*rows)
    assert [fault.column for fault in refusal.value.faults] == [column]


def test_equal_rows_count_once_and_a_lone_group_is_only_a_warning():
    rows = bid("a", 50, 1, zone="NO4", group="G"), *[demand(30), border("NO4", "NO1", 100)] * 2
    outcome = cleared(*rows)
    assert won(outcome) == {"a": 20}
    assert [warning.rule for warning in outcome.warnings] == ["BID-5"]


def test_parameters_move_the_limits_and_must_make_sense():
    block = bid("a", 1, 1, hours=(0, 7), **FCR)
    clear(folder(block, fcr_first_block_hours="7"), SWEDEN)
    with pytest.raises(BadInput, match="cannot be below border_share"):
        clear(folder(border_share="0.3"), NORWAY)


def test_the_command_writes_the_result_and_sums_it_up(tmp_path, capsys):
    assert run(tmp_path, folder_files(AUCTION)) == 0
    written = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert written == result_files(clear(AUCTION, NORWAY))
    assert capsys.readouterr().out.splitlines()[:3] == [
        "no-2026, 2026-11-18: 2 of 3 bids won",
        "aFRR: cost as bid 49.00 EUR, proven the best (gap 0%)",
        "  Short of demand in 1 case, by up to 1 MW.",
    ]


def test_the_command_says_when_time_ran_out(tmp_path, capsys):
    assert run(tmp_path, folder_files(AUCTION), "--time-limit", "0") == 0
    assert "The time limit ended the search" in capsys.readouterr().out
    assert (tmp_path / "out/searches.csv").read_text().endswith(",yes\n")


def test_the_command_takes_the_fallback_rule(tmp_path):
    bids = bid("a", 1, 10, hours=(0, 2), **FCR), bid("b", 1, 14, **FCR)
    needs = [demand(2 - h, zone="SE", product=FCR_N, hours=(h, h + 1)) for h in (0, 1)]
    assert run(tmp_path, folder_files(folder(*bids, *needs)), "--fallback", rulebook="se-2024") == 0
    assert (tmp_path / "out/prices.csv").read_text().endswith(",10.00\n")


@pytest.mark.parametrize(
    ("row", "rulebook", "message"),
    [
        (f"a,B,NO1,afrr_up,{HOUR},1,,1.0051,", "no-2026", "bids.csv, row 2, column price"),
        (f"a,B,NO1,afrr_up,{HOUR},1.5,,1,", "no-2026", "bids.csv, row 2, column mw"),
        (f"a,B,NO1,afrr_up,{HOUR},1,,1,", "se-2024", "bids.csv, row 2, column zone"),
        (f"a,B,NO1,afrr_up,{HOUR[:-3]}15Z,1,,1,", "no-2026", "bids.csv, row 2, column end"),
        (f"a,B,DK1,mfrr_up,{HOUR},1,,1,", "dk-2025", "dk-2025 has no daily capacity auctions"),
        (None, "no-2026", "Neither bids nor demand were found"),
    ],
)
def test_bad_input_gets_status_2_and_no_files(row, rulebook, message, tmp_path, capsys):
    files = {"bids.csv": (BIDS_HEADER + row).encode()} if row else {"notes.txt": b"Hello"}
    assert run(tmp_path, files, rulebook=rulebook) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("limit", ["-1", "nan", "soon"])
def test_a_time_limit_is_a_number_of_seconds(limit, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        run(tmp_path, {}, "--time-limit", limit)
    assert "number of seconds" in capsys.readouterr().err


def test_a_failed_check_writes_nothing(tmp_path, monkeypatch):
    def fail(*arguments, **options):
        raise ClearingFailed("The result failed its own check.")

    monkeypatch.setattr(command, "clear", fail)
    assert run(tmp_path, folder_files(AUCTION)) == 1
    assert not (tmp_path / "out").exists()


def test_the_command_starts_without_django(tmp_path):
    (tmp_path / "in.zip").write_bytes(zip_bytes(folder_files(AUCTION)))
    manage = Path(__file__).resolve().parents[3] / "manage.py"
    arguments = ["clear", "in.zip", "--rulebook", "no-2026", "--out", "out"]
    done = subprocess.run(
        [sys.executable, "-X", "importtime", manage, *arguments],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "highspy" in done.stderr and " django" not in done.stderr
