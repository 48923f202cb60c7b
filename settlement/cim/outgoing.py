"""What the documents that an operator sends to a BSP have in common."""

from collections.abc import Iterable
from typing import NamedTuple

from settlement.cim.codes import BSP, EIC, SYSTEM_OPERATOR, Coded
from settlement.cim.writing import Node, interval, participant, reason, stamp
from settlement.codes import ZONE_EIC, ActivationKind, Product, Purpose, Reserve

MFRR_PROCESS, MFRR_BUSINESS = "A47", "A97"
_MINUTE_S = 60
_PURPOSES = {Purpose.BALANCING: "B49", Purpose.CONGESTION: "B22"}
_KINDS = {
    ActivationKind.SCHEDULED: "Z58",
    ActivationKind.DIRECT: "Z59",
    ActivationKind.FASTER: "Z60",
    ActivationKind.PERIOD_SHIFT: "Z63",
}


class Envelope(NamedTuple):
    mrid: str
    operator: Coded
    control_area: Coded
    bsp: Coded
    created: int


def header(envelope: Envelope, kind: str, process: str) -> list[Node]:
    return [
        ("mRID", envelope.mrid),
        ("revisionNumber", 1),
        ("type", kind),
        ("process.processType", process),
        *participant("sender", envelope.operator, SYSTEM_OPERATOR),
        *participant("receiver", envelope.bsp, BSP),
        ("createdDateTime", stamp(envelope.created)),
    ]


def zone_code(zone: str) -> Coded:
    return Coded(EIC, ZONE_EIC[zone])


def whole_minutes(start: int, end: int) -> tuple[int, int]:
    """The schemas hold no seconds. What lasts less than a minute is written as one."""
    first = start - start % _MINUTE_S
    return first, max(end - end % _MINUTE_S, first + _MINUTE_S)


def period(start: int, end: int, points: Iterable[list[Node]]) -> Node:
    """The points divide the time evenly."""
    (start, end), given = whole_minutes(start, end), list(points)
    return "Period", [
        ("timeInterval", interval(start, end)),
        ("resolution", f"PT{(end - start) // _MINUTE_S // len(given)}M"),
        *(("Point", [("position", number), *point]) for number, point in enumerate(given, 1)),
    ]


def activation_reasons(
    product: Product, purpose: Purpose, kind: ActivationKind | None
) -> list[Node]:
    codes = [_PURPOSES[purpose]]
    if kind:
        codes.append(_KINDS[kind])
    if product.reserve is Reserve.MFRR_D:
        codes.append("Z74")
    return [reason(code) for code in codes]


def label(text: str) -> list[Node]:
    """The BSP's own word for its bid."""
    return [reason("A95", text)] if text else []
