"""What a BSP sends back: the response to an order, and the acknowledgement of any document."""

from typing import TYPE_CHECKING, NamedTuple

from settlement.cim import reading
from settlement.cim.codes import DIRECTIONS
from settlement.codes import Direction
from settlement.reading.words import printable, quoted
from settlement.reading.xml_documents import children

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

RESPONSE_TYPE = "A41"
_IS_ACTIVATED = {"A07": True, "A11": False, "A09": None}
_DIRECTIONS: dict[str, Direction] = {code: direction for direction, code in DIRECTIONS.items()}
_REASON_WORDS = {"B59": "The unit is unavailable"}
_ACCEPTED, _REJECTIONS = "A01", {"A02", "A03"}
_WORDS_LENGTH = 500


class AnsweredOrder(NamedTuple):
    order_id: str
    revision: int | None


class SeriesAnswer(NamedTuple):
    reference: str
    is_activated: bool | None
    """None where it repeats that the order is cancelled."""
    direction: Direction | None
    watts: frozenset[int]
    """The quantities that it states, if any."""
    words: str


class Receipt(NamedTuple):
    mrid: str
    """Of the document that is acknowledged."""
    objection: str
    """Empty where it is accepted."""


def read_answered_order(root: "Element") -> AnsweredOrder:
    name = "order_MarketDocument.revisionNumber"
    digits = reading.text(root, name)
    if digits and not (digits.isascii() and digits.isdigit() and len(digits) <= 3):
        raise reading.Unreadable(f"{name}: {quoted(digits)} is no revision. Repeat the order's.")
    order_id = reading.identifier(root, "order_MarketDocument.mRID")
    return AnsweredOrder(order_id, int(digits) if digits else None)


def read_series_answer(series: "Element") -> SeriesAnswer:
    name = "flowDirection.direction"
    reading.choice(series, "measurement_Unit.name", {"MAW": None}, "MAW")
    points = (point for period in children(series, "Period") for point in children(period, "Point"))
    return SeriesAnswer(
        reference=reading.identifier(series),
        is_activated=reading.choice(series, "marketObjectStatus.status", _IS_ACTIVATED),
        direction=reading.choice(series, name, _DIRECTIONS) if reading.text(series, name) else None,
        watts=frozenset(reading.required_number(p, "quantity", reading.MEGAWATTS) for p in points),
        words=_joined(_reasons(series)),
    )


def read_receipt(root: "Element") -> Receipt:
    mrid = reading.identifier(root, "received_MarketDocument.mRID")
    codes = {reading.text(reason, "code").upper() for reason in children(root, "Reason")}
    if codes & _REJECTIONS:
        of_series = (
            f"{reading.text(series, 'mRID')}: {_joined(_reasons(series))}"
            for series in children(root, "Rejected_TimeSeries")
        )
        return Receipt(mrid, _joined([*_reasons(root), *of_series]))
    if _ACCEPTED not in codes:
        raise reading.Unreadable("Give a Reason with the code A01 to accept, or A02 to reject.")
    return Receipt(mrid, "")


def _reasons(parent: "Element") -> list[str]:
    given = ((reading.text(r, "code"), reading.text(r, "text")) for r in children(parent, "Reason"))
    return [text or _REASON_WORDS.get(code, code) for code, text in given if code or text]


def _joined(texts: list[str]) -> str:
    return printable(" ".join("; ".join(texts).split())[:_WORDS_LENGTH])
