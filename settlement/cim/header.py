"""What every document says about itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from settlement.cim import reading
from settlement.cim.codes import Coded

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

T = TypeVar("T")


@dataclass(frozen=True, slots=True, kw_only=True)
class Header:
    """What is left out, or cannot be read, is empty."""

    mrid: str = ""
    revision: int | None = None
    type: str = ""
    process: str = ""
    created: int | None = None
    sender: Coded | None = None
    sender_role: str = ""
    receiver: Coded | None = None
    receiver_role: str = ""
    subject: Coded | None = None
    faults: tuple[str, ...] = ()

    @property
    def party(self) -> Coded | None:
        """Whose document it is. A service provider is the sender, and its client the subject."""
        return self.subject or self.sender


def read_header(root: "Element") -> Header:
    """Read all that can be read, since even a refusal has to name the document."""
    faults = []

    def tried(read: Callable[["Element", str], T], name: str) -> T | None:
        try:
            return read(root, name)
        except reading.Unreadable as error:
            faults.append(str(error))
            return None

    def code(name: str) -> str:
        return (tried(reading.text, name) or "").upper()

    return Header(
        mrid=tried(reading.identifier, "mRID") or "",
        revision=tried(_revision, "revisionNumber"),
        type=code("type"),
        process=code("process.processType"),
        created=tried(_created, "createdDateTime"),
        sender=tried(reading.coded, "sender_MarketParticipant.mRID"),
        sender_role=code("sender_MarketParticipant.marketRole.type"),
        receiver=tried(reading.coded, "receiver_MarketParticipant.mRID"),
        receiver_role=code("receiver_MarketParticipant.marketRole.type"),
        subject=tried(reading.coded, "subject_MarketParticipant.mRID"),
        faults=tuple(faults),
    )


def _revision(root: "Element", name: str) -> int | None:
    if not (digits := reading.text(root, name)):
        return None
    if not (digits.isascii() and digits.isdigit() and len(digits) <= 3 and int(digits)):
        raise reading.Unreadable(f"{name} must be a whole number from 1 to 999.")
    return int(digits)


def _created(root: "Element", name: str) -> int | None:
    return reading.instant(root, name) if reading.text(root, name) else None
