"""Files that pages and the API hand out."""

import io
from collections.abc import Iterable, Mapping, Sequence

from django.http import HttpResponse
from django.utils.http import content_disposition_header
from openpyxl import Workbook
from openpyxl.utils import get_column_letter

from settlement.writing.cells import looks_like_formula
from settlement.writing.tables import csv_bytes
from settlement.writing.workbook import Sheet, write_workbook

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xml": "application/xml",
    "zip": "application/zip",
}
TABLE_FORMATS = ("csv", "xlsx")


def download(name: str, content: bytes) -> HttpResponse:
    kind = MEDIA_TYPES.get(name.rpartition(".")[2].lower(), "application/octet-stream")
    response = HttpResponse(content, content_type=kind)
    response["Content-Disposition"] = content_disposition_header(True, name.strip()) or ""
    return response


def table_download(
    name: str, extension: str, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> HttpResponse:
    """A table for people's spreadsheets: text stays text, and CSV has the mark that Excel needs."""
    if extension == "xlsx":
        buffer = io.BytesIO()
        write_workbook([Sheet("Kvart", header, rows)], buffer)
        return download(f"{name}.xlsx", buffer.getvalue())
    guarded = ([_as_text(value) for value in row] for row in (header, *rows))
    return download(f"{name}.csv", b"\xef\xbb\xbf" + csv_bytes(guarded))


def template_download(name: str, header: Sequence[str]) -> HttpResponse:
    return templates_download(name, {name: [header]})


def templates_download(name: str, sheets: Mapping[str, Sequence[Sequence[str]]]) -> HttpResponse:
    """Tables to fill in, whose cells are text, so that a spreadsheet keeps long ids whole."""
    book, buffer = Workbook(), io.BytesIO()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row in rows:
            sheet.append(list(row))
        for number in range(1, len(rows[0]) + 1):
            column = sheet.column_dimensions[get_column_letter(number)]
            column.number_format, column.width = "@", 22
    book.save(buffer)
    return download(f"{name}.xlsx", buffer.getvalue())


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and looks_like_formula(value) else value
