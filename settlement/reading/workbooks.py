"""Reads xlsx, xls and ods through a worker process, which a bad file may bring down."""

import json
import subprocess
import sys
from dataclasses import dataclass, field

from settlement.reading import workbook_worker
from settlement.reading.archives import Unpacker
from settlement.reading.cells import Row
from settlement.reading.findings import refusal
from settlement.reading.words import printable

_MEMORY_PER_BYTE = 32
_TIMEOUT_S = 600
_CAUSES = {
    workbook_worker.PASSWORD: "The workbook has a password. Save it without one.",
    workbook_worker.DAMAGED: "The workbook is damaged. Save it again as xlsx or CSV.",
    workbook_worker.ERROR_CELLS: (
        "A cell holds an error such as #DIV/0!. Correct it, or save as xlsx to be told where."
    ),
}
_TOO_LARGE = (
    "Unpacked, a sheet passes the limit for a workbook of this size. Delete any stray cells far "
    "below or beside the table, or save it as CSV."
)


@dataclass(frozen=True, slots=True)
class Tab:
    name: str
    hidden: bool
    batches: list[bytes] = field(default_factory=list)

    def rows(self, batch: int) -> list[Row]:
        return [(number, cells) for number, cells in json.loads(self.batches[batch])]


def read_tabs(file: str, data: bytes, unpacker: Unpacker) -> list[Tab]:
    """Return the sheets that hold anything."""
    size_bytes = unpacker.admit_workbook(file, data)
    memory_bytes = min(size_bytes * _MEMORY_PER_BYTE, 2 * unpacker.limits.unpacked_bytes)
    worker = [sys.executable, "-P", workbook_worker.__file__]
    try:
        done = subprocess.run(
            [*worker, str(memory_bytes)],
            input=data,
            capture_output=True,
            timeout=_TIMEOUT_S,
            check=False,
        )
    except subprocess.TimeoutExpired as error:
        raise refusal(_TOO_LARGE, file) from error
    if done.returncode:
        raise refusal(_CAUSES.get(done.returncode, _TOO_LARGE), file)
    tabs: list[Tab] = []
    for line in done.stdout.splitlines():
        if line.startswith(b"{"):
            about = json.loads(line)
            tabs.append(Tab(printable(about["name"]), about["hidden"]))
        else:
            tabs[-1].batches.append(line)
    return [tab for tab in tabs if tab.batches]
