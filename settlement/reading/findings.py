"""The faults and warnings of one file, which are found column by column but listed by row."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from settlement.faults import MAX_LISTED, BadInput, Fault, Origin, Report
from settlement.money import Ints
from settlement.reading.words import counted

Mask = NDArray[np.bool_]


def refusal(message: str, file: str, row: int | None = None) -> BadInput:
    """The answer to a file in which there is no point in reading on."""
    return BadInput([Fault(message, Origin(file, row))])


class Findings:
    def __init__(self, file: str) -> None:
        self.file = file
        self.fault_count = 0
        self.headings: dict[str, str] = {}
        """The file's own headings, for columns whose names its author would not know."""
        self._faults: list[Fault] = []
        self._warnings: list[Fault] = []
        self._tallies: dict[tuple[str, str], tuple[int, int | None]] = {}

    def refuse(self, message: str, row: int | None = None, column: str = "") -> None:
        self.fault_count += 1
        self._faults.append(Fault(message, Origin(self.file, row), column))
        if len(self._faults) > 10 * MAX_LISTED:
            self._faults = self._first_faults()

    def refuse_where(
        self, wrong: Mask, rows: Ints, column: str, describe: str | Callable[[int], str]
    ) -> None:
        """Refuse each of `rows` that is `wrong`. `describe` is a message or gets the index."""
        indices = np.flatnonzero(wrong)
        for index in indices[:MAX_LISTED].tolist():
            message = describe if isinstance(describe, str) else describe(index)
            self.refuse(message, int(rows[index]), column)
        self.fault_count += len(indices[MAX_LISTED:])

    def warn(self, message: str, row: int | None = None, column: str = "") -> None:
        self._warnings.append(Fault(message, Origin(self.file, row), column))

    def tally(self, message: str, row: int | None, column: str = "", count: int = 1) -> None:
        """Warn once, at the first row, however many rows the message is given for."""
        earlier, first = self._tallies.get((message, column), (0, row))
        self._tallies[message, column] = earlier + count, min(first or 0, row or 0) or None

    def tally_where(self, met: Mask, rows: Ints, column: str, message: str) -> None:
        if met.any():
            self.tally(message, int(rows[met.argmax()]), column, int(met.sum()))

    def add_to(self, report: Report) -> None:
        faults = self._first_faults()
        for fault in faults:
            report.refuse(fault.message, fault.origin, self._heading(fault.column))
        report.unlisted += self.fault_count - len(faults)
        report.warnings += self._warnings
        for (message, column), (count, row) in self._tallies.items():
            extent = f"{counted(count, 'row')}{', of which this is the first' * (count > 1)}"
            report.warn(f"{message} ({extent}).", Origin(self.file, row), self._heading(column))

    def _heading(self, column: str) -> str:
        return self.headings.get(column, column)

    def _first_faults(self) -> list[Fault]:
        return sorted(self._faults, key=lambda fault: fault.origin.row or 0)[:MAX_LISTED]
