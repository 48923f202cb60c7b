"""Activation orders and heartbeats, as Activation documents."""

from collections.abc import Sequence
from typing import NamedTuple

from settlement.cim import outgoing
from settlement.cim.codes import BSP, DIRECTIONS, EIC, NORDIC_MARKET_AREA, Coded
from settlement.cim.outgoing import Envelope
from settlement.cim.writing import Node, document, interval, participant, reason
from settlement.codes import ActivationKind, Product, Purpose
from settlement.money import format_trimmed
from settlement.periods import QUARTER_S, period_start, periods_touched

ROOT = "Activation_MarketDocument"
_SCHEDULED, _DIRECT = "A39", "A40"
_TYPES = {ActivationKind.SCHEDULED: _SCHEDULED, ActivationKind.PERIOD_SHIFT: "Z40"}
_ORDERED, _CANCELLED, _DEACTIVATED = "A10", "A09", "Z61"


class OrderSeries(NamedTuple):
    reference: str
    product: Product
    zone: str
    resource: Coded | None
    start: int
    end: int
    w: int
    purpose: Purpose = Purpose.BALANCING
    label: str = ""
    is_deactivated: bool = False
    is_cancelled: bool = False


def write_order(
    envelope: Envelope,
    *,
    order_id: str,
    revision: int,
    kind: ActivationKind,
    series: Sequence[OrderSeries],
) -> bytes:
    quarters = periods_touched(min(s.start for s in series), max(s.end for s in series), QUARTER_S)
    span = quarters[0], quarters[-1] + QUARTER_S
    nodes = [_series(envelope, kind, one) for one in series]
    return _write(envelope, _TYPES.get(kind, _DIRECT), span, order_id, revision, nodes)


def write_heartbeat(envelope: Envelope, *, order_id: str) -> bytes:
    """A scheduled order for the next quarter, with nothing in it."""
    start = period_start(envelope.created, QUARTER_S) + QUARTER_S
    return _write(envelope, _SCHEDULED, (start, start + QUARTER_S), order_id, 1, [])


def _write(
    envelope: Envelope,
    kind: str,
    span: tuple[int, int],
    order_id: str,
    revision: int,
    series: list[Node],
) -> bytes:
    nodes = [
        *outgoing.header(envelope, kind, outgoing.MFRR_PROCESS),
        ("activation_Time_Period.timeInterval", interval(*span)),
        ("domain.mRID", envelope.control_area),
        *participant("subject", envelope.bsp, BSP),
        ("order_MarketDocument.mRID", order_id),
        ("order_MarketDocument.revisionNumber", revision),
        *series,
    ]
    return document(ROOT, "451-7:activationdocument:6:2", nodes)


def _series(envelope: Envelope, kind: ActivationKind, series: OrderSeries) -> Node:
    # The document's type tells the other kinds apart.
    named_kind = kind if kind is ActivationKind.FASTER else None
    return "TimeSeries", [
        ("mRID", series.reference),
        ("resourceProvider_MarketParticipant.mRID", envelope.bsp),
        ("businessType", outgoing.MFRR_BUSINESS),
        ("acquiring_Domain.mRID", Coded(EIC, NORDIC_MARKET_AREA)),
        ("connecting_Domain.mRID", outgoing.zone_code(series.zone)),
        ("measurement_Unit.name", "MAW"),
        ("flowDirection.direction", DIRECTIONS[series.product.direction]),
        ("marketObjectStatus.status", _CANCELLED if series.is_cancelled else _ORDERED),
        ("registeredResource.mRID", series.resource),
        outgoing.period(series.start, series.end, [[("quantity", format_trimmed(series.w))]]),
        *outgoing.activation_reasons(series.product, series.purpose, named_kind),
        *([reason(_DEACTIVATED)] if series.is_deactivated else []),
        *outgoing.label(series.label),
    ]
