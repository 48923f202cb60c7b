"""Results as the independent checker sees them, and a real bid curve."""

import subprocess
import sys
from collections import Counter
from datetime import date

import openpyxl
import pytest

from settlement.clearing import command
from settlement.clearing.engine import clear
from settlement.clearing.files import folder_files, result_files
from tests.settlement.clearing.auctions import (
    FCR_N,
    SWEDEN,
    bid,
    demand,
    folder,
    random_auction,
    rulebook_of,
)
from tests.shared_files import shared

RULEBOOKS = {"fcr": "se-2024", "frr": "no-2026"}


def tool(name, *arguments):
    line = [sys.executable, shared(f"tools/{name}"), *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def check(auction, outcome, tmp_path):
    for name, data in (folder_files(auction) | result_files(outcome)).items():
        (tmp_path / name).write_bytes(data)
    tool("check-auction", tmp_path, tmp_path)


@pytest.mark.parametrize("kind", RULEBOOKS)
@pytest.mark.parametrize(
    ("bids", "seed", "day"),
    [
        (60, 1, "2026-11-18"),
        (300, 2, "2026-03-29"),
        (300, 3, "2026-10-25"),
        (2_100, 4, "2026-11-18"),
    ],
)
def test_the_checker_accepts_generated_auctions(kind, bids, seed, day, tmp_path):
    source, out = str(tmp_path / "in"), str(tmp_path / "out")
    tool("make-auction", kind, bids, seed, source, day)
    assert command.main([source, "--rulebook", RULEBOOKS[kind], "--out", out]) == 0
    tool("check-auction", source, out)


@pytest.mark.parametrize("seed", range(3))
def test_the_checker_reads_the_folders_that_we_write(seed, tmp_path):
    auction = random_auction(
        seed, bids=80, zones=3, hours=4, largest=9, euros=(0, 1, 2.5, 7), fcr=not seed, needs=20
    )
    check(auction, clear(auction, rulebook_of(auction)), tmp_path)


@pytest.mark.filterwarnings("ignore:Workbook contains no default style")
def test_a_real_bid_curve_clears(tmp_path):
    """The continent's four-hour FCR bids, against three quarters of what it bought."""
    path = shared("public/market/regelleistung/2024-02-04_results.xlsx")
    _, *rows = openpyxl.load_workbook(path).active.values
    common = {"product": FCR_N, "day": date(2024, 2, 4)}
    bids, bought_mw = [], Counter()
    for n, (_, _, _, block, price, mw, allocated_mw, _, _, note) in enumerate(rows):
        hours = tuple(map(int, block.split("_")[1:]))
        least = mw if note == "INDIVISIBLE" else None
        bids.append(bid(f"R{n}", mw, price, zone="SE3", hours=hours, least=least, **common))
        bought_mw[hours] += allocated_mw
    needs = [demand(mw * 3 // 4, zone="SE", hours=h, **common) for h, mw in bought_mw.items()]
    auction = folder(*bids, *needs)
    outcome = clear(auction, SWEDEN)
    assert (len(bids), outcome.shortages_w, outcome.searches[0].gap) == (1_790, {}, 0)
    for need in needs:
        pairs = zip(bids, outcome.awards, strict=True)
        dearest = max(b.price_cents for b, award in pairs if award.w and b.start == need.start)
        hours = range(need.start, need.end, 3_600)
        assert [outcome.prices_cents["SE", FCR_N, hour] for hour in hours] == [dearest] * 4
    check(auction, outcome, tmp_path)
