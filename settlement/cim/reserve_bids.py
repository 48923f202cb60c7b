"""What energy bids and capacity bids share in a ReserveBid document."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from settlement.cim import reading
from settlement.cim.codes import DIRECTIONS, Coded
from settlement.cim.reading import MEGAWATTS, PRICE, Unreadable
from settlement.codes import Direction
from settlement.periods import format_utc
from settlement.reading.fields import read_name
from settlement.reading.words import quoted
from settlement.reading.xml_documents import child_text, children

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

ROOT = "ReserveBid_MarketDocument"
SERIES = "Bid_TimeSeries"
ENERGY_TYPE = "A37"

_INTERVAL = "reserveBid_Period.timeInterval"
_DIRECTIONS = {code: direction for direction, code in DIRECTIONS.items()}
_OWN_LABEL = "A95"
_QUARTERS_OF_THE_LONGEST_DAY = 100


class BidPoint(NamedTuple):
    start: int
    end: int
    w: int
    """0 cancels."""
    min_w: int | None
    """As stated, which may be 0."""
    price_cents: int | None


@dataclass(frozen=True, slots=True, kw_only=True)
class BidSeries:
    mrid: str
    zone: str
    """Empty where it is left out."""
    resource: Coded | None
    direction: Direction
    currency: str
    """Empty where it is left out."""
    is_divisible: bool
    points: list[BidPoint]
    reasons: frozenset[str]
    label: str
    """The sender's own word for the bid."""


def is_energy(root: "Element") -> bool:
    """Tell a ReserveBid document of mFRR energy. Any other offers capacity or aFRR energy."""
    kind, process = child_text(root, "type"), child_text(root, "process.processType")
    return kind.upper() == ENERGY_TYPE and process.upper() in ("A47", "")


def document_span(root: "Element") -> tuple[int, int] | None:
    """Return the interval within which the bids must lie, if the document gives one."""
    return None if reading.child(root, _INTERVAL) is None else reading.interval(root, _INTERVAL)


def read_series(
    series: "Element", span: tuple[int, int] | None, price: str = "energy_Price.amount"
) -> BidSeries:
    """`price` names the element that holds it, which for capacity is `price.amount`."""
    reading.require_unit(series, "quantity", "MAW")
    points = [
        BidPoint(
            step.start,
            step.end,
            reading.required_number(step.point, "quantity.quantity", MEGAWATTS),
            reading.number(step.point, "minimum_Quantity.quantity", MEGAWATTS),
            reading.number(step.point, price, PRICE),
        )
        for step in reading.steps(series, most=_QUARTERS_OF_THE_LONGEST_DAY)
    ]
    if span and not (span[0] <= points[0].start and points[-1].end <= span[1]):
        raise Unreadable(
            f"The bid lies outside the document's {_INTERVAL}, which runs from "
            f"{format_utc(span[0])} to {format_utc(span[1])}."
        )
    reasons = {
        reading.text(reason, "code", required=True).upper(): reading.text(reason, "text")
        for reason in children(series, "Reason")
    }
    return BidSeries(
        mrid=reading.identifier(series),
        zone=reading.zone(series, "connecting_Domain.mRID"),
        resource=reading.coded(series, "registeredResource.mRID"),
        direction=reading.choice(series, "flowDirection.direction", _DIRECTIONS),
        currency=_currency(series),
        is_divisible=reading.choice(series, "divisible", {"A01": True, "A02": False}),
        points=points,
        reasons=frozenset(reasons),
        label=_label(reasons.get(_OWN_LABEL) or reading.text(series, "Note")),
    )


def _currency(series: "Element") -> str:
    code = reading.text(series, "currency_Unit.name").upper()
    if code and not (len(code) == 3 and code.isascii() and code.isalpha()):
        raise Unreadable(f"currency_Unit.name: {quoted(code)} is no currency. Write it like EUR.")
    return code


def _label(words: str) -> str:
    try:
        return words and read_name(" ".join(words.split()))
    except ValueError as error:
        raise Unreadable(f"The bid's label: {error}") from error
