"""The answer to every document. It accepts or rejects the whole, never a part."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from settlement.cim.codes import RESERVE_ALLOCATOR, SCHEMES, SYSTEM_OPERATOR, Coded
from settlement.cim.header import Header
from settlement.cim.reading import ID_LENGTH
from settlement.cim.reserve_bids import ENERGY_TYPE
from settlement.cim.writing import Node, document, reason, stamp

PARTY_CODE_LENGTH = 16

# The schema takes listed codes only, and the answer to a bad document must pass it too.
_TYPE = re.compile(r"A(?!00|29)[0-9]{2}|B(?!00)[0-4][0-9]")
_PROCESS = re.compile(r"A(?!00)[0-6][0-9]|A7[0-4]|Z14")
_ROLE = re.compile(r"A(?!00)[0-5][0-9]")


class SeriesFault(NamedTuple):
    """Without an `mrid` it is a fault of the document as a whole."""

    mrid: str
    rule: str
    message: str

    def __str__(self) -> str:
        # The rule comes first, since a long text is cut short.
        return f"{self.rule}: {self.message}" if self.rule else self.message


def acknowledgement(
    received: Header,
    faults: Iterable[SeriesFault],
    *,
    mrid: str,
    created: int,
    operator: Coded,
    caller: Coded,
    summary: str,
) -> bytes:
    """`caller` is the receiver where the document names no sender that the schema can hold."""
    by_series: dict[str, list[str]] = {}
    for fault in faults:
        by_series.setdefault(fault.mrid[:ID_LENGTH], []).append(str(fault))
    verdict = "A02" if by_series else "A01"
    texts = by_series.pop("", [summary])
    sender = received.sender
    can_be_held = sender and sender.scheme in SCHEMES and len(sender.value) <= PARTY_CODE_LENGTH
    own_role = RESERVE_ALLOCATOR if received.type == ENERGY_TYPE else SYSTEM_OPERATOR
    about = "received_MarketDocument"
    nodes: list[Node] = [
        ("mRID", mrid),
        ("createdDateTime", stamp(created)),
        ("sender_MarketParticipant.mRID", operator),
        ("sender_MarketParticipant.marketRole.type", own_role),
        ("receiver_MarketParticipant.mRID", sender if can_be_held else caller),
        ("receiver_MarketParticipant.marketRole.type", _listed(_ROLE, received.sender_role)),
        (f"{about}.mRID", received.mrid or None),
        (f"{about}.revisionNumber", received.revision),
        (f"{about}.type", _listed(_TYPE, received.type)),
        (f"{about}.process.processType", _listed(_PROCESS, received.process)),
        (f"{about}.createdDateTime", None if received.created is None else stamp(received.created)),
    ]
    for series, own in by_series.items():
        reasons = [reason("999", text) for text in dict.fromkeys(own)]
        nodes.append(("Rejected_TimeSeries", [("mRID", series), *reasons]))
    nodes += [reason(verdict, text) for text in texts]
    return document("Acknowledgement_MarketDocument", "451-1:acknowledgementdocument:8:1", nodes)


def _listed(codes: re.Pattern[str], code: str) -> str | None:
    return code if codes.fullmatch(code) else None
