"""What the reader of each kind of document is given, and what it answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.exchange.codes import Codes

if TYPE_CHECKING:
    from lxml.etree import _Element as Element


@dataclass(frozen=True, slots=True, kw_only=True)
class Incoming:
    actor: Actor
    """It may act for the document's party."""
    root: "Element"
    content: bytes
    codes: Codes
    now: datetime


class Handled(NamedTuple):
    summary: str
    url: str = ""


class SeriesFault(NamedTuple):
    mrid: str
    rule: str
    message: str


class SeriesRefused(Refused):
    """A plain `Refused` or `BadInput` is a fault of the document as a whole."""

    def __init__(self, faults: Sequence[SeriesFault]) -> None:
        super().__init__(faults[0].rule, faults[0].message)
        self.faults = list(faults)


class Handler(NamedTuple):
    kind: str
    label: str
    takes: Callable[["Element"], bool]
    """Whether it is this kind of document, by its root."""
    handle: Callable[[Incoming], Handled]
    """Runs in a transaction, which a refusal undoes."""


handlers: list[Handler] = []


def root_name(root: "Element") -> str:
    return root.tag.rpartition("}")[2]
