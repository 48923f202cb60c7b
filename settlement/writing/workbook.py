"""Tables as an xlsx workbook in which text stays text and figures are numbers."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain, count, islice
from typing import IO, Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ROWS_PER_SHEET = 1_048_575
_ROWS_TO_MEASURE = 50


class Sheet(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]


def write_workbook(sheets: Iterable[Sheet], target: IO[bytes]) -> None:
    """A table that is too long for one sheet goes on in the next."""
    workbook = Workbook(write_only=True)
    for title, header, rows in sheets:
        remaining = iter(rows)
        for number in count(1):
            head = list(islice(remaining, min(_ROWS_TO_MEASURE, _ROWS_PER_SHEET)))
            if number > 1 and not head:
                break
            sheet = workbook.create_sheet(title if number == 1 else f"{title} {number}")
            _write_header(sheet, header, head)
            for row in chain(head, islice(remaining, _ROWS_PER_SHEET - len(head))):
                sheet.append([_cell(sheet, value) for value in row])
    workbook.save(target)


def _write_header(sheet: Any, header: Sequence[str], head: list[Sequence[object]]) -> None:
    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(header, *head, strict=True), 1):
        width = max(len(str(value)) for value in column) + 3
        sheet.column_dimensions[get_column_letter(number)].width = min(width, 80)
    cells = [_cell(sheet, name) for name in header]
    for cell in cells:
        cell.font = Font(bold=True)
    sheet.append(cells)


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NOT_XML.sub(" ", value))
        cell.data_type = "s"  # Or a text that starts with = would be stored as a formula.
        return cell
    if isinstance(value, Decimal):
        cell = WriteOnlyCell(sheet)
        cell.value = value
        decimals = -min(0, int(value.as_tuple().exponent))
        cell.number_format = "#,##0" + ("." + "0" * decimals if decimals else "")
        return cell
    return value
