"""The main job, from an empty demo to a BRP's statement."""

import csv
import shlex
import subprocess
import sys
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests import pages
from tests.demo_process import ROOT
from tests.pages import follow, go_to, press
from tests.shared_files import shared

pytestmark = pytest.mark.browser


def _imbalance_total(lines_file):
    with lines_file.open(encoding="utf-8") as file:
        return sum(Decimal(r["amount"]) for r in csv.DictReader(file) if r["charge"] == "imbalance")


def test_a_published_day_becomes_a_statement_that_its_owner_can_compute_again(
    visit, empty_demo, tmp_path
):
    case = shared("cases/se-2024/real-2026-06-24")
    owed = _imbalance_total(case / "expected/lines.csv")
    staff = visit(empty_demo, "Staff of Svenska kraftnät")

    pages.upload(staff, shared("public/market/esett/esett_imbalance_prices_20260624.csv"))
    pages.confirm_import(staff)
    pages.upload(staff, case / "basis/energy.csv")
    expect(staff.get_by_text("SE-TOTAL is new")).to_be_visible()
    staff.get_by_label("Yes, this is intended").check()
    pages.confirm_import(staff)
    follow(staff, "Open Wed 24 Jun 2026")
    expect(staff.locator(".rule .state")).to_have_text(
        [*["No volumes"] * 2, "Complete", "No volumes"]
    )
    pages.settle_the_day(staff)

    brp = visit(empty_demo, "SE-TOTAL")
    follow(brp, "Open the statement")
    assert pages.charge_total(brp, "Imbalance") == owed

    with brp.expect_download() as basis:
        brp.get_by_role("link", name="Basis", exact=True).click()
    basis.value.save_as(tmp_path / basis.value.suggested_filename)
    shown_command = shlex.split(brp.locator("#recompute pre").inner_text())
    subprocess.run(
        [sys.executable, ROOT / "manage.py", *shown_command[1:]], cwd=tmp_path, check=True
    )
    assert _imbalance_total(tmp_path / "result/lines.csv") == owed


def test_a_faulty_file_is_refused_by_row_and_a_mended_one_is_settled(visit, empty_demo):
    prices = ("spot.csv", "zone;start;end;price\nNO1;18.11.2026 00:00;19.11.2026 00:00;40,50\n")
    volumes = (
        "brp;zone;kind;start;end;mwh\n"
        "Test AS;NO1;consumption;18.11.2026 10:00;18.11.2026 11:00;{}\n"
    )
    staff = visit(empty_demo, "Staff of Statnett")

    pages.upload(staff, prices, ("volumes.csv", volumes.format("two")))
    expect(staff.get_by_role("alert")).to_contain_text("volumes.csv, row 2, column mwh")
    go_to(staff, "Days")
    expect(staff.get_by_text("No day has any data yet")).to_be_visible()

    pages.upload(staff, prices, ("volumes.csv", volumes.format("8")))
    press(staff, "Confirm the import")
    expect(staff.get_by_role("alert")).to_contain_text("Test AS is new")
    staff.get_by_label("Yes, this is intended").check()
    pages.confirm_import(staff)
    follow(staff, "Open Wed 18 Nov 2026")
    expect(staff.get_by_text("No prices")).to_have_count(4)
    pages.settle_the_day(staff)

    brp = visit(empty_demo, "Test AS")
    follow(brp, "Open the statement")
    assert pages.charge_total(brp, "Imbalance") == Decimal("-324.00")
    expect(brp.get_by_text("Regulation result, NO1: all day")).to_be_visible()
