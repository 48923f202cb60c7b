"""Turns the workbook on standard input into lines of JSON: a sheet's name, then its rows.

This runs as a process of its own with a cap on memory. calamine lays a sheet out as a full
rectangle, so two cells far apart can ask for gigabytes, and a failed request ends the process.
"""

import contextlib
import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

PASSWORD, DAMAGED, TOO_LARGE, ERROR_CELLS = 3, 4, 5, 6

_BASE_MEMORY_BYTES = 300_000_000
_BASE_OUTPUT_BYTES = 10_000_000
_CELLS_PER_LINE = 100_000
_LEAST_ROWS_PER_LINE = 50  # The header is looked for in a sheet's first line.
_UNSAVED_FORMULA = re.compile(
    rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f[^>/]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)
_ERROR_CELL = re.compile(rb'(<c [^>]*)t="e"')
# In ods an error has an empty value beside its text.
_ODS_ERROR_VALUE = b' office:string-value=""'
# The xls records of an error and of a formula that gave one, which calamine reads as empty cells.
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\0.{3}\0.{2}[\0\x07\x0f\x17\x1d\x24\x2a]\x01"
    rb"|\x06\0.{5}\0.{2}\x02\0[\0\x07\x0f\x17\x1d\x24\x2a]\0\0\0\xff\xff",
    re.DOTALL,
)


def _cap_memory(size_bytes: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # Not every system has the means.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (size_bytes, size_bytes))


def _repacked(data: bytes) -> io.BytesIO:
    """Unpack each part to its stated size only, and make text of cells that lack a value.

    An error such as #DIV/0!, or a formula that was never worked out, must not pass as empty.
    """
    if not data.startswith(b"PK"):
        return io.BytesIO(data)
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result, "w") as new:
        for member in old.infolist():
            with old.open(member) as stream:
                part = stream.read(member.file_size + 1)
            if b't="e"' in part:
                part = _ERROR_CELL.sub(rb'\1t="str"', part)
            if b"</f>" in part:
                part = _UNSAVED_FORMULA.sub(rb'<c \1 t="str"><v>=\2</v></c>', part)
            new.writestr(member.filename, part.replace(_ODS_ERROR_VALUE, b""))
    result.seek(0)
    return result


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        # A spreadsheet keeps a time as a float, which may fall just short of its second.
        value = min(value, datetime(9999, 1, 1))  # noqa: DTZ001
        return (value + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    return str(value) if isinstance(value, bool | date | time | timedelta) else value


def _rows(sheet: Any) -> Iterator[tuple[int, list[object]]]:
    if sheet.start is not None:
        for number, values in enumerate(sheet.iter_rows(), 1):
            if values.count("") < len(values):
                yield number, [_cell(value) for value in values]


def _main() -> int:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    allowed_bytes = int(sys.argv[1])
    _cap_memory(_BASE_MEMORY_BYTES + allowed_bytes)
    left_bytes = _BASE_OUTPUT_BYTES + allowed_bytes
    try:
        data = sys.stdin.buffer.read()
        if not data.startswith(b"PK") and _XLS_ERROR.search(data):
            return ERROR_CELLS
        workbook = CalamineWorkbook.from_filelike(_repacked(data))
        for index, about in enumerate(workbook.sheets_metadata):
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            hidden = about.visible != SheetVisibleEnum.Visible
            print(json.dumps({"name": about.name, "hidden": hidden}))
            sheet = workbook.get_sheet_by_index(index)
            rows, count = _rows(sheet), _CELLS_PER_LINE // (sheet.total_width + 1)
            while batch := list(islice(rows, max(count, _LEAST_ROWS_PER_LINE))):
                left_bytes -= sys.stdout.write(json.dumps(batch) + "\n")
                if left_bytes < 0:
                    return TOO_LARGE
    except PasswordError:
        return PASSWORD
    except MemoryError:
        return TOO_LARGE
    except BaseException as error:  # A panic in calamine is no Exception.
        return TOO_LARGE if "limit" in str(error) else DAMAGED
    return 0


if __name__ == "__main__":
    sys.exit(_main())
