"""What the reader of each kind of document is given, and what it answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.exchange.codes import Codes
from settlement.cim.acknowledging import SeriesFault as SeriesFault
from settlement.cim.header import Header, read_header
from settlement.reading.words import printable
from settlement.reading.xml_documents import child_text, children

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise
    from lxml.etree import _Element as Element

T = TypeVar("T")


@dataclass(frozen=True, slots=True, kw_only=True)
class Incoming:
    actor: Actor
    """It may act for the document's party."""
    root: "Element"
    content: bytes
    codes: Codes
    now: datetime

    @property
    def header(self) -> Header:
        return read_header(self.root)


class Handled(NamedTuple):
    summary: str
    url: str = ""
    result_id: int | None = None
    """The record that it became, for a kind that has to find its document again."""


class SeriesRefused(Refused):
    """A plain `Refused`, `BadInput` or `Unreadable` is a fault of the document as a whole."""

    def __init__(self, faults: Sequence[SeriesFault]) -> None:
        super().__init__(faults[0].rule, faults[0].message)
        self.faults = list(faults)


class Handler(NamedTuple):
    kind: str
    label: "StrOrPromise"
    takes: Callable[["Element"], bool]
    """Whether it is this kind of document, by its root."""
    handle: Callable[[Incoming], Handled]
    """Runs in a transaction, which a refusal undoes."""
    is_a_partys: bool = True
    """It is sent to the TSO by a party that it names. Published prices are not."""
    takes_revisions: bool = False
    """A higher `revisionNumber` may reuse the id of a document."""


handlers: list[Handler] = []
outgoing_labels: dict[str, "StrOrPromise"] = {}
"""What the log calls each kind of document that Kvart sends."""


def kind_labels() -> dict[str, "StrOrPromise"]:
    return {handler.kind: handler.label for handler in handlers} | outgoing_labels


def root_name(root: "Element") -> str:
    return root.tag.rpartition("}")[2]


def read_each(
    root: "Element", name: str, read: Callable[["Element"], T], rule: str = ""
) -> tuple[list[T], list[SeriesFault]]:
    """Read every series of this name, so that one answer can name all the bad ones.

    `read` raises `Refused`, or a ValueError, which is put down to `rule`.
    """
    found, faults = [], []
    for number, series in enumerate(children(root, name), 1):
        mrid = printable(child_text(series, "mRID")[:60])
        mrid = mrid or _("Series %(number)d") % {"number": number}
        try:
            found.append(read(series))
        except Refused as refusal:
            faults.append(SeriesFault(mrid, refusal.rule or rule, refusal.message))
        except ValueError as error:
            faults.append(SeriesFault(mrid, rule, str(error)))
    return found, faults
