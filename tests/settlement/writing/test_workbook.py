import io

import openpyxl
import pytest

from settlement.writing import workbook


def saved(rows):
    target = io.BytesIO()
    workbook.write_workbook([workbook.Sheet("Lines", ["name"], rows)], target)
    return openpyxl.load_workbook(target)


@pytest.mark.parametrize("text", ["=1+1", "+46 8 000", "-1", "@home", "#N/A", "007"])
def test_text_stays_text(text):
    cell = saved([[text]])["Lines"]["A2"]

    assert (cell.value, cell.data_type) == (text, "s")


@pytest.mark.parametrize(("count", "lengths"), [(0, [0]), (3, [3]), (7, [3, 3, 1])])
def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(monkeypatch, count, lengths):
    monkeypatch.setattr(workbook, "_ROWS_PER_SHEET", 3)

    sheets = [list(sheet.values)[1:] for sheet in saved([n] for n in range(count))]

    assert list(map(len, sheets)) == lengths
    assert [n for sheet in sheets for (n,) in sheet] == list(range(count))
