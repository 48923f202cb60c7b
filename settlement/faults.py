"""What is wrong with an input, and where."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

MAX_LISTED = 100


class Origin(NamedTuple):
    """A row as its author sees it: the file's name, and the line or sheet row from 1."""

    file: str = ""
    row: int | None = None

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.file, f"row {self.row}" if self.row else ""]))


NOWHERE = Origin()


@dataclass(frozen=True, slots=True)
class Fault:
    """A reason to refuse an input, or a warning about it."""

    message: str
    origin: Origin = NOWHERE
    column: str = ""
    rule: str = ""

    def __str__(self) -> str:
        place = ", ".join(filter(None, [str(self.origin), self.column and f"column {self.column}"]))
        text = f"{self.message} ({self.rule})" if self.rule else self.message
        return f"{place}: {text}" if place else text


class BadInput(Exception):
    """The input is refused as a whole. `unlisted` counts the faults beyond `faults`."""

    def __init__(self, faults: Iterable[Fault], unlisted: int = 0) -> None:
        self.faults = tuple(faults)
        self.unlisted = unlisted
        more = [f"… and {unlisted} more"] if unlisted else []
        super().__init__("\n".join([*map(str, self.faults), *more]))


@dataclass(slots=True)
class Report:
    """Collects faults and warnings, so that one answer can list many."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    unlisted: int = 0

    def refuse(
        self, message: str, origin: Origin = NOWHERE, column: str = "", rule: str = ""
    ) -> None:
        if len(self.faults) < MAX_LISTED:
            self.faults.append(Fault(message, origin, column, rule))
        else:
            self.unlisted += 1

    def warn(
        self, message: str, origin: Origin = NOWHERE, column: str = "", rule: str = ""
    ) -> None:
        self.warnings.append(Fault(message, origin, column, rule))

    def raise_if_refused(self) -> None:
        if self.faults:
            raise BadInput(self.faults, self.unlisted)
