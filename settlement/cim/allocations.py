"""What became of a BSP's energy and capacity bids, as ReserveAllocationResult documents."""

from collections.abc import Sequence
from typing import NamedTuple

from settlement.cim import outgoing
from settlement.cim.codes import DIRECTIONS, EIC, NORDIC_MARKET_AREA, Coded
from settlement.cim.outgoing import Envelope
from settlement.cim.writing import Node, document, interval, reason
from settlement.codes import ActivationKind, Direction, Product, Purpose, Reserve
from settlement.money import format_cents, format_trimmed
from settlement.periods import HOUR_S

_PROCESSES = {Reserve.FCR: "A28", Reserve.AFRR: "A51"}
_ACCEPTED, _ACCEPTED_IN_PART, _NOT_ACCEPTED = "A73", "A72", "B09"


class PricedSpan(NamedTuple):
    start: int
    end: int
    price_cents: int | None
    """None until a run has priced it."""


class EnergyResult(NamedTuple):
    mrid: str
    reference: str
    label: str
    product: Product
    zone: str
    resource: Coded | None
    kind: ActivationKind
    purpose: Purpose
    w: int
    bid_cents: int
    currency: str
    spans: Sequence[PricedSpan]


class CapacityResult(NamedTuple):
    mrid: str
    reference: str
    product: Product
    zone: str
    resource: Coded | None
    spans: Sequence[tuple[int, int]]
    """Each of whole hours."""
    offered_w: int
    bid_cents: int | None
    """None where the bid was in another currency."""
    won_w: int
    paid_cents: dict[int, int | None]
    """Per MW, by the start of each hour."""
    why: str


def write_energy_results(envelope: Envelope, results: Sequence[EnergyResult]) -> bytes:
    spans = [outgoing.whole_minutes(s.start, s.end) for result in results for s in result.spans]
    series = [_energy_series(envelope, result) for result in results]
    return _write(envelope, outgoing.MFRR_PROCESS, spans, series)


def write_capacity_results(
    envelope: Envelope, results: Sequence[CapacityResult], *, currency: str, is_monthly: bool
) -> bytes:
    """The results are of one reserve, since a document states one process."""
    [reserve] = {result.product.reserve for result in results}
    spans = [span for result in results for span in result.spans]
    series = [_capacity_series(envelope, result, currency, is_monthly) for result in results]
    return _write(envelope, _PROCESSES.get(reserve, outgoing.MFRR_PROCESS), spans, series)


def _write(
    envelope: Envelope, process: str, spans: list[tuple[int, int]], series: list[Node]
) -> bytes:
    starts, ends = zip(*spans, strict=True)
    nodes = [
        *outgoing.header(envelope, "A38", process),
        ("reserveBid_Period.timeInterval", interval(min(starts), max(ends))),
        ("domain.mRID", envelope.control_area),
        *series,
    ]
    root = "ReserveAllocationResult_MarketDocument"
    return document(root, "451-7:reserveallocationresultdocument:6:4", nodes)


def _identity(envelope: Envelope, result: EnergyResult | CapacityResult) -> list[Node]:
    return [
        ("mRID", result.mrid),
        ("bid_Original_MarketDocument.bid_BidTimeSeries.mRID", result.reference),
        ("bid_Original_MarketDocument.tendering_MarketParticipant.mRID", envelope.bsp),
    ]


def _amount(cents: int | None) -> str | None:
    return None if cents is None else format_cents(cents)


def _energy_series(envelope: Envelope, result: EnergyResult) -> Node:
    def point(span: PricedSpan) -> list[Node]:
        return [
            ("quantity", format_trimmed(result.w)),
            ("bidEnergy_Price.amount", _amount(result.bid_cents)),
            ("energy_Price.amount", _amount(span.price_cents)),
        ]

    return "TimeSeries", [
        *_identity(envelope, result),
        ("auction.mRID", "MFRR_ENERGY_ACTIVATION_MARKET"),
        ("businessType", outgoing.MFRR_BUSINESS),
        ("acquiring_Domain.mRID", Coded(EIC, NORDIC_MARKET_AREA)),
        ("connecting_Domain.mRID", outgoing.zone_code(result.zone)),
        ("quantity_Measurement_Unit.name", "MAW"),
        ("currency_Unit.name", result.currency),
        ("energy_Measurement_Unit.name", "MWH"),
        ("registeredResource.mRID", result.resource),
        ("flowDirection.direction", DIRECTIONS[result.product.direction]),
        *(outgoing.period(span.start, span.end, [point(span)]) for span in result.spans),
        *outgoing.activation_reasons(result.product, result.purpose, result.kind),
        *outgoing.label(result.label),
    ]


def _business_type(product: Product) -> str:
    if product.reserve is Reserve.FCR:
        return "C26" if product.direction is Direction.NONE else "C27"
    return "A96" if product.reserve is Reserve.AFRR else outgoing.MFRR_BUSINESS


def _capacity_series(
    envelope: Envelope, result: CapacityResult, currency: str, is_monthly: bool
) -> Node:
    def point(hour: int) -> list[Node]:
        return [
            ("quantity", format_trimmed(result.won_w)),
            ("price.amount", _amount(result.paid_cents.get(hour))),
            ("secondaryQuantity", format_trimmed(result.offered_w)),
            ("bid_Price.amount", _amount(result.bid_cents)),
        ]

    outcome = _ACCEPTED if result.won_w == result.offered_w else _ACCEPTED_IN_PART
    return "TimeSeries", [
        *_identity(envelope, result),
        ("auction.mRID", f"{result.product.reserve.upper()}_CAPACITY_MARKET"),
        ("businessType", _business_type(result.product)),
        ("acquiring_Domain.mRID", envelope.control_area),
        ("connecting_Domain.mRID", outgoing.zone_code(result.zone)),
        ("marketAgreement.type", "A03" if is_monthly else "A01"),
        ("quantity_Measurement_Unit.name", "MAW"),
        ("currency_Unit.name", currency),
        ("price_Measurement_Unit.name", "MAW"),
        ("registeredResource.mRID", result.resource),
        ("flowDirection.direction", DIRECTIONS[result.product.direction]),
        *(outgoing.period(*span, map(point, range(*span, HOUR_S))) for span in result.spans),
        reason(outcome if result.won_w else _NOT_ACCEPTED, result.why),
    ]
