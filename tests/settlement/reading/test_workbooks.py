from datetime import datetime

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from settlement.basis.files import ACTIVATIONS
from settlement.reading.sources import Limits
from tests.settlement.reading.samples import (
    ENERGY,
    ENERGY_HEADER,
    ENERGY_ROWS,
    energy,
    fault,
    read,
    saved,
    warned,
    xlsx,
)

START, QUARTER_PAST, ONE = (
    datetime.fromisoformat(f"2026-06-24 {clock}") for clock in ("00:00", "00:15", "01:00")
)
HEADER = ENERGY_HEADER.split(",")
ROWS = [
    HEADER,
    ["Älvkraft", "SE3", "production", START, QUARTER_PAST, 1234.5],
    ["Sør Energi", "SE1", "adjustment", START, ONE, -0.25],
]
REGULATION = [["zone", "start", "end", "direction", "up_price"], ["SE3", START, ONE, "up"]]


def xls(rows):
    workbook = xlwt.Workbook()
    sheet, dates = workbook.add_sheet("Blad1"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for row, cells in enumerate(rows):
        for place, cell in enumerate(cells):
            if cell == "#DIV/0!":
                sheet.row(row).set_cell_error(place, cell)
            else:
                sheet.write(row, place, cell, *[dates] * isinstance(cell, datetime))
    return saved(workbook)


def ods_cell(value):
    if isinstance(value, datetime):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, float):
        return table.TableCell(valuetype="float", value=value)
    cell = table.TableCell(valuetype="string")
    if value.startswith("#"):
        cell.setAttribute("stringvalue", "")
    cell.addElement(text.P(text=value))
    return cell


def ods(rows):
    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Ark1")
    for cells in rows:
        sheet.addElement(row := table.TableRow())
        for cell in cells:
            row.addElement(ods_cell(cell))
    document.spreadsheet.addElement(sheet)
    return saved(document)


WRITERS = {"xlsx": lambda rows: xlsx(Sheet1=rows), "xls": xls, "ods": ods}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_workbook_reads_as_its_clean_form(kind):
    assert energy(WRITERS[kind](ROWS), f"Energy.{kind.upper()}") == ENERGY_ROWS


def test_the_content_decides_what_a_file_is():
    assert energy(xlsx(Sheet1=ROWS), "energy.csv") == energy(ENERGY, "energy.xls") == ENERGY_ROWS


def test_floats_leak_no_noise_into_figures_times_or_ids():
    header = [column.name for column in ACTIVATIONS.columns if column.required] + ["price"]
    row = [1001.0, "A", "A", "SE3", "mfrr_up", "direct", "balancing"]
    row += [46197 + 1 / 96 - 1e-9, ONE.replace(microsecond=2000), 1.234, 100.1 - 100]
    reading = read(xlsx(Sheet1=[header, row]), "activations.xlsx")
    [found] = reading.basis.activations
    assert (found.id, found.w, found.price_cents) == ("1001", 1_234_000, 10)
    assert (found.start, found.end) == (ENERGY_ROWS[0][4], ENERGY_ROWS[1][4])
    assert not reading.warnings


def test_a_numeric_cell_says_nothing_of_the_marks_in_a_text_cell():
    rows = [*ROWS, [*ROWS[1][:5], "1,234"]]
    assert "decimals or thousands" in fault(xlsx(Sheet1=rows), "energy.xlsx")


@pytest.mark.parametrize(
    ("kind", "cell"), [("xlsx", "=1+1"), *((kind, "#DIV/0!") for kind in WRITERS)]
)
def test_an_error_or_a_formula_without_a_value_is_not_an_empty_cell(kind, cell):
    rows = [REGULATION[0], [*REGULATION[1], cell]]
    assert cell in fault(WRITERS[kind](rows), f"regulation.{kind}")


def test_rows_keep_their_numbers_in_a_table_that_starts_further_in():
    rows = [[], [], *([None, *row] for row in [*ROWS, ["A", "XX", *ROWS[1][2:]]])]
    assert "row 6, column zone" in fault(xlsx(Sheet1=rows), "energy.xlsx")


def test_sheets_are_known_by_their_names():
    reading = read(xlsx(Notes=[["Hello"]], Energy=ROWS, regulation=REGULATION), "basis.xlsx")
    assert [(file.name, file.read_as) for file in reading.files] == [
        ("basis.xlsx, sheet Notes", "Not used"),
        ("basis.xlsx, sheet Energy", "Energy volumes"),
        ("basis.xlsx, sheet regulation", "Regulation results"),
    ]


def test_a_named_workbook_may_have_a_cover_and_several_sheets_but_no_copy():
    content = xlsx(Cover=[["June"]], Week1=ROWS[:2], Week2=[HEADER, ROWS[2]])
    assert energy(content, "energy.xlsx") == ENERGY_ROWS
    assert "count twice" in fault(xlsx(One=ROWS, Two=ROWS), "energy.xlsx")


def test_a_hidden_sheet_is_not_used():
    workbook = openpyxl.Workbook()
    old = workbook.create_sheet("Old")
    old.sheet_state = "hidden"
    for row in ROWS:
        workbook.active.append(row)
        old.append(row)
    reading = read(saved(workbook), "energy.xlsx")
    assert list(reading.basis.energy) == ENERGY_ROWS
    assert "hidden" in warned(reading)


@pytest.mark.parametrize("corner", ["XFD1048576", "BZ1000000"])
def test_a_small_sparse_sheet_does_not_exhaust_memory(corner):
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = workbook.active[corner] = "x"
    assert "stray cells" in fault(saved(workbook), "energy.xlsx")


def test_a_sheet_that_is_mostly_gaps_is_refused():
    workbook = openpyxl.Workbook()
    for place in range(1, 2200):
        workbook.active.cell(place, place, 1)
    assert "stray cells" in fault(saved(workbook), "energy.xlsx")


def test_a_workbook_counts_as_unpacked():
    limits = Limits(unpacked_bytes=5_000)
    assert "limit of 5,000 bytes" in fault(xlsx(Sheet1=ROWS), "energy.xlsx", limits=limits)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_workbook_that_is_cut_short_is_refused(kind):
    assert "damaged" in fault(WRITERS[kind](ROWS)[:900], f"energy.{kind}")
