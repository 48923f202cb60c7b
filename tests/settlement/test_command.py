import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from settlement import command
from settlement.basis.write import basis_files
from settlement.writing.tables import zip_bytes
from tests import bases as b
from tests.shared_files import SHARED, shared

MANAGE = Path(__file__).resolve().parents[2] / "manage.py"
# Where the cases are absent, one name is left to report the skip.
CASES = sorted(f"{p.parent.name}/{p.name}" for p in SHARED.glob("cases/*/*/")) or ["any/case"]

SPAN = "2026-06-24T10:00+02:00,2026-06-24T10:15+02:00"
FILES = {
    "day_ahead.csv": f"zone,start,end,price\nSE3,{SPAN},50\n",
    "energy.csv": f"brp,zone,kind,start,end,mwh\nÄlv,SE3,production,{SPAN},2\n",
}
ACTIVATION = f"A,Alfa,Älv,SE3,mfrr_up,direct,balancing,{SPAN},4,80\n"
ACTIVATIONS = "id,bsp,brp,zone,product,kind,purpose,start,end,mw,price\n"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def folder(tmp_path):
    def write(files):
        path = tmp_path / "basis"
        path.mkdir(exist_ok=True)
        for name, text in files.items():
            (path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return write


def settle(source, out, *options, rulebook="se-2024"):
    return command.main([str(source), "--rulebook", rulebook, "--out", str(out), *options])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("case", CASES)
def test_a_reference_case_agrees(case, out):
    path = shared(f"cases/{case}")

    assert settle(path / "basis", out, rulebook=path.parent.name) == 0
    compared = subprocess.run(
        [sys.executable, shared("tools/compare"), path / "expected", out],
        capture_output=True,
        text=True,
    )
    assert compared.returncode == 0, compared.stdout + compared.stderr


def test_the_summary_gives_each_partys_charges_and_total(folder, out, capsys):
    basis = b.basis(
        "dk-2020",
        b.activation("afrr_up", 4),
        b.award("afrr_up", 2),
        b.capacity_price("afrr_up", 10),
    )

    assert settle(folder(basis_files(basis)), out, rulebook="dk-2020") == 0

    printed = capsys.readouterr()
    assert [" ".join(line.split()) for line in printed.out.splitlines() if line] == [
        "dk-2020, 2026-06-24: 1 zone periods, 4 lines",
        "Amounts are in DKK, and paid to the party when positive.",
        *("Alfa", "Capacity 20.00", "Energy 50.00", "Total 70.00"),
        *("Bravo", "Production imbalance -50.00", "Consumption imbalance 0.00", "Total -50.00"),
        f"Wrote prices.csv, lines.csv to {out}",
    ]
    assert printed.err == ""
    assert sorted(contents(out)) == ["lines.csv", "prices.csv"]


@pytest.mark.parametrize("outer", ["", "basis/"])
def test_a_zip_gives_the_same_result_as_its_folder(folder, tmp_path, out, outer):
    packed = tmp_path / "basis.zip"
    packed.write_bytes(zip_bytes({outer + name: text.encode() for name, text in FILES.items()}))

    assert settle(folder(FILES), out) == settle(packed, tmp_path / "from-zip") == 0
    assert contents(tmp_path / "from-zip") == contents(out)


@pytest.mark.parametrize(
    ("name", "text", "place"),
    [
        ("energy.csv", FILES["energy.csv"].replace(",2\n", ",two\n"), "row 2, column mwh"),
        ("day_ahead.csv", FILES["day_ahead.csv"] + f"SE3,{SPAN},51\n", "row 3, column price"),
        ("frequency.csv", f"start,end,hz\n{SPAN},50\n{SPAN},50.1\n", "row 3, column hz"),
        (
            "availability.csv",
            f"bsp,zone,product,start,end,mw\nAlfa,SE3,fcr_n,{SPAN},1\nAlfa,SE3,fcr_n,{SPAN},2\n",
            "row 3, column mw",
        ),
        ("activations.csv", ACTIVATIONS + ACTIVATION * 2, "row 3, column id"),
        ("activations.csv", ACTIVATIONS + ACTIVATION.replace(",80", ","), "row 2, column price"),
        (
            "deliveries.csv",
            f"activation,brp,start,end,mwh\nB,Älv,{SPAN},1\n",
            "row 2, column activation",
        ),
        (
            "awards.csv",
            "bsp,zone,product,auction,start,end,mw\n"
            "Alfa,SE3,fcr_n,first,2026-06-24T08:00Z,2026-06-24T09:00Z,1\n",
            "row 2, column price",
        ),
        (
            "fcr_plans.csv",
            f"bsp,brp,zone,product,start,end,mw\nAlfa,Älv,SE3,fcr_n,{SPAN},1\n",
            "row 2, column start",
        ),
        (
            "mari.csv",
            f"zone,start,end,scheduled_direction,scheduled_mwh\nSE3,{SPAN},up,5\n",
            "row 2, column scheduled_price",
        ),
    ],
)
def test_bad_input_is_named_by_file_row_and_column_and_nothing_is_written(
    folder, out, capsys, name, text, place
):
    assert settle(folder(FILES | {name: text}), out, rulebook="se-2027") == 2

    printed = capsys.readouterr()
    assert f"error: {name}, {place}: " in printed.err
    assert printed.out == ""
    assert not out.exists()


def test_a_missing_folder_is_bad_input(tmp_path, out, capsys):
    assert settle(tmp_path / "absent", out) == 2
    assert "absent" in capsys.readouterr().err
    assert not out.exists()


def test_an_out_path_that_is_a_file_is_named_and_left_alone(folder, out, capsys):
    out.write_text("mine")

    assert settle(folder(FILES), out) == 2
    assert f"error: {out}: " in capsys.readouterr().err
    assert out.read_text() == "mine"


def test_an_unknown_rulebook_lists_the_known_ones(folder, out, capsys):
    with pytest.raises(SystemExit, match="2"):
        settle(folder(FILES), out, rulebook="se-1999")

    assert "se-2027" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"holidays.csv": "day\n2026-06-19\n"}, "holidays.csv"),
        ({"day_ahead.csv": f"zone,start,end,price,remark\nSE3,{SPAN},50,x\n"}, "remark"),
        ({"energy.csv": FILES["energy.csv"] + f"Älv,SE4,sale,{SPAN},1\n" * 2}, "2 energy row(s)"),
    ],
)
def test_what_is_left_unused_is_warned_of_and_the_rest_is_settled(
    folder, out, capsys, files, words
):
    assert settle(folder(FILES | files), out) == 0

    (warning,) = capsys.readouterr().err.splitlines()
    assert warning.startswith("warning: ")
    assert words in warning
    assert b",2.000000,100.00," in (out / "lines.csv").read_bytes()


@pytest.mark.parametrize(("options", "long_work_bytes"), [(["--progress"], 10**6), ([], 10)])
def test_progress_rises_when_asked_for_or_when_the_basis_is_large(
    folder, out, capsys, monkeypatch, options, long_work_bytes
):
    monkeypatch.setattr(command, "_LONG_WORK_BYTES", long_work_bytes)

    assert settle(folder(FILES), out, *options) == 0

    shares = [int(line.partition("%")[0]) for line in capsys.readouterr().err.splitlines()]
    assert len(shares) > 2
    assert shares == sorted(shares)
    assert shares[-1] == 100


def test_a_party_named_like_a_formula_stays_exact_in_csv_and_text_in_the_workbook(
    folder, out, capsys
):
    files = FILES | {"energy.csv": FILES["energy.csv"].replace("Älv", "=1+1")}

    assert settle(folder(files), out, "--workbook") == 0

    book = openpyxl.load_workbook(out / "result.xlsx")
    cells = [book[sheet]["A2"] for sheet in ("Summary", "Lines")]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s")] * 2
    assert b"\n=1+1,SE3," in (out / "lines.csv").read_bytes()
    assert "as a formula" in capsys.readouterr().err


def test_manage_py_settles_without_importing_django(folder, out):
    arguments = ["settle", folder(FILES), "--rulebook", "se-2024", "--out", out]

    run = subprocess.run(
        [sys.executable, "-X", "importtime", MANAGE, *arguments], capture_output=True, text=True
    )

    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert run.returncode == 0
    assert "settlement.engine" in imported
    assert not imported & {"django", "celery", "openpyxl"}


def test_a_stray_file_beside_the_proper_one_is_a_warning_and_changes_nothing(folder, out, capsys):
    stray = {"energy_old.csv": FILES["energy.csv"].replace(",2\n", ",7\n")}

    assert settle(folder(FILES | stray), out) == 0

    assert "energy_old.csv: The file is not used" in capsys.readouterr().err
    assert ",2.000000,100.00," in (out / "lines.csv").read_text("utf-8")


def test_one_partys_lines_can_be_asked_for(folder, out, capsys):
    basis = folder(FILES | {"activations.csv": ACTIVATIONS + ACTIVATION})

    def parties():
        return [line.split(",")[0] for line in (out / "lines.csv").read_text("utf-8").splitlines()]

    assert settle(basis, out, "--party", "Alfa") == 0
    assert parties() == ["party", "Alfa"]
    assert settle(basis, out, "--party", "Älv") == 0
    assert parties() == ["party", "Älv"]
    assert settle(basis, out, "--party", "Beta") == 2
    assert "The parties are: Alfa, Älv." in capsys.readouterr().err
