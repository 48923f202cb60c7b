import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

import settlement
from settlement.basis.read import FileSummary
from settlement.codes import ActivationKind, Product, Side
from tests.settlement.reading.samples import (
    ENERGY,
    ENERGY_HEADER,
    ENERGY_ROWS,
    HOUR,
    QUARTER,
    energy,
    fault,
    faults_of,
    read,
    read_files,
    warned,
)

ACTIVATIONS = "id,bsp,brp,zone,product,kind,purpose,start,end,mw,price\n"
AWARDS = "bsp,zone,product,auction,start,end,mw,price\n"
AVAILABILITY = f"bsp,zone,product,start,end,mw\nA,SE3,fcr_n,{HOUR},1"


def test_rows_hold_members_defaults_and_their_origin():
    content = f"{ACTIVATIONS}\nX1,A,B,se3,aFRR up,Automatic,balancing,{QUARTER},2.5,"
    [row] = read(content, "activations.csv").basis.activations
    assert row.product is Product.AFRR_UP
    assert row.kind is ActivationKind.AUTOMATIC
    assert row.side is Side.PRODUCTION
    assert (row.w, row.price_cents, row.origin) == (2_500_000, None, ("activations.csv", 3))


@pytest.mark.parametrize("name", ["ENERGY.TSV", "energy (3).csv", "Copy of energy.txt", "volumes"])
def test_a_file_is_known_by_its_name_or_its_header(name):
    assert read(ENERGY, name).files == (FileSummary(name, "Energy volumes", 2),)


def test_a_header_that_fits_two_kinds_needs_a_name():
    assert "Name it buybacks.csv or availability.csv" in warned(read(AVAILABILITY, "june.csv"))
    assert read(AVAILABILITY, "availability (2).csv").basis.availability


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("notes.txt", "Hello", "Neither its name nor its header"),
        ("logo.png", b"\x89PNG\0\xff", "not used"),
        ("energy.csv.bak", ENERGY, "ends in csv"),
        ("empty.csv", "", "empty"),
        ("prices.csv", f"zone,product,start,end,price\nSE3,fcr_n,{HOUR},1", "lacks auction"),
    ],
)
def test_an_unknown_file_is_a_warning(name, content, reason):
    reading = read(content, name)
    assert reading.files == (FileSummary(name, "Not used", 0),)
    assert reason in warned(reading)


def test_a_known_file_needs_a_header_but_no_rows():
    assert energy(ENERGY_HEADER) == []
    assert "The file is empty" in fault(b"")
    assert "No header was found" in fault(ENERGY.partition("\n")[2])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("energy (1).csv", ENERGY.replace("SE", "NO"), "another copy"),
        ("energy.tsv", ENERGY, "another copy"),
        ("volumes.csv", ENERGY.replace(",", ";").replace("SE3", "sn3"), "repeats 2 rows"),
    ],
)
def test_energy_is_never_doubled(name, content, cause):
    [only] = faults_of({"energy.csv": ENERGY, name: content})
    assert cause in only.message
    assert "energy.csv" in only.message


def test_different_files_add_up_with_a_warning():
    reading = read_files({"energy.csv": ENERGY, "more.csv": ENERGY.replace("SE", "NO")})
    assert list(reading.basis.energy)[:2] == ENERGY_ROWS
    assert len(reading.basis.energy) == 4
    assert "more.csv: Its rows are added to those of energy.csv" in warned(reading)


@pytest.mark.parametrize(
    ("name", "content", "place"),
    [
        ("energy", f"{ENERGY_HEADER}\nA,SE3,consumption,{QUARTER},-1", "mwh"),
        ("energy", f"{ENERGY_HEADER}\nA,SE3,sale,2026-06-24 00:05,2026-06-24 00:20,1", "end"),
        ("regulation", f"zone,start,end,up_price\nSE3,{HOUR},1", "direction"),
        ("activations", f"{ACTIVATIONS}1,A,A,SE3,mfrr_d_up,direct,balancing,{HOUR},1,", "price"),
        ("activations", f"{ACTIVATIONS}1,A,A,SE3,mfrr_up,direct,balancing,{HOUR},0,1", "mw"),
        ("awards", f"{AWARDS}A,SE3,fcr_n,special,{HOUR},1,", "price"),
        ("awards", f"{AWARDS}A,SE3,fcr_n,first,{QUARTER},1,", "end"),
        ("frequency", f"start,end,hz\n{QUARTER},0", "hz"),
    ],
)
def test_a_row_that_is_wrong_on_its_own_is_refused(name, content, place):
    assert fault(content, f"{name}.csv").startswith(f"{name}.csv, row 2, column {place}: ")


def test_an_energy_row_may_lie_inside_a_quarter():
    [row] = energy(f"{ENERGY_HEADER}\nA,SE3,sale,2026-06-24 00:05,2026-06-24 00:15,1")
    assert row.end - row.start == 600


def test_a_parameter_may_be_repeated_but_not_contradicted():
    content = "name;value\nfcr_markup;0,10\nVoLL;7 869\nFCR markup;10 %\n"
    parameters = read(content, "parameters.csv").basis.parameters
    assert parameters == {"fcr_markup": Decimal("0.1"), "voll": Decimal(7869)}
    message = fault(content + "voll;1", "parameters.csv")
    assert "row 5" in message
    assert "7869 in parameters.csv, row 3" in message


@pytest.mark.parametrize(
    "name", ["ÄLVKRAFT", "Älv kraft", "Älvkraft.", "Äｌｖkraft", "Älv\u200bkraft", "Ã„lvkraft"]
)
def test_nearly_equal_party_names_are_refused_with_both_rows(name):
    awards = f"{AWARDS}{name},SE3,fcr_n,first,{HOUR},1,"
    [only] = faults_of({"energy.csv": ENERGY, "awards.csv": awards})
    assert str(only).startswith("awards.csv, row 2, column bsp")
    assert '"Älvkraft" in energy.csv, row 2' in only.message


def test_accents_and_padding_do_not_make_another_party():
    content = ENERGY.replace("Sør Energi", "\u00a0A\u0308lvkraft ")
    assert read(content).basis.energy.brps == ("Älvkraft",)


def test_the_faults_of_all_files_come_at_once():
    files = {"a.zip": b"PK\3\4", "energy.csv": ENERGY.replace("SE3", "X"), "awards.csv": ""}
    assert [each.origin.file for each in faults_of(files)] == list(files)


def test_progress_rises_to_the_end():
    shares = []
    files = {"energy.csv": ENERGY, "availability.csv": AVAILABILITY}
    read_files(files, progress=lambda _step, share: shares.append(share))
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] == 1


def test_the_heavy_libraries_wait_until_they_are_needed():
    code = "import sys, settlement.basis.read; print(*sys.modules)"
    root = Path(settlement.__file__).parents[1]
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).split()
    assert not {"lxml", "openpyxl", "python_calamine", "django"} & set(modules)
