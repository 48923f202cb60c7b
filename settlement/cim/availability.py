"""The energy bids that could not be activated, as a BidAvailability document."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from settlement.cim import outgoing
from settlement.cim.codes import BSP
from settlement.cim.outgoing import Envelope
from settlement.cim.writing import Node, document, interval, participant, reason

_TSO = "A49"


class Ground(Enum):
    """The business type, the reason's code, and the role of whoever caused it."""

    LINK = "C40", "B16", BSP
    CONGESTION = "C41", "B46", _TSO
    SECURITY = "C41", "B47", _TSO
    FAULT = "B74", "B59", BSP
    SILENCE = "B74", "B18", _TSO
    INVALID = "B74", "B16", _TSO


class UnavailableBid(NamedTuple):
    reference: str
    label: str
    zone: str
    grounds: Sequence[tuple[Ground, str]]
    """Each with its words. The first gives the series its business type."""


def write_availability(
    envelope: Envelope, start: int, end: int, bids: Sequence[UnavailableBid]
) -> bytes:
    nodes = [
        *outgoing.header(envelope, "B45", outgoing.MFRR_PROCESS),
        ("time_Period.timeInterval", interval(start, end)),
        *(_series(envelope, bid) for bid in bids),
    ]
    return document("BidAvailability_MarketDocument", "451-n:bidavailabilitydocument:1:1", nodes)


def _series(envelope: Envelope, bid: UnavailableBid) -> Node:
    business_type, _code, role = bid.grounds[0][0].value
    return "BidTimeSeries", [
        ("mRID", bid.reference),
        ("bidDocument_MarketDocument.mRID", "NA"),
        ("bidDocument_MarketDocument.revisionNumber", 1),
        *participant("requestingParty", envelope.bsp if role == BSP else envelope.operator, role),
        ("businessType", business_type),
        ("domain.mRID", outgoing.zone_code(bid.zone)),
        *(reason(ground.value[1], text) for ground, text in bid.grounds),
        *outgoing.label(bid.label),
    ]
