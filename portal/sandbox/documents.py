"""What a BSP's bidding software would send."""

from uuid import uuid4

from settlement.activation.offers import EnergyOffer
from settlement.cim import outgoing, writing
from settlement.cim.codes import Coded
from settlement.cim.writing import Node
from settlement.codes import Direction
from settlement.money import format_cents, format_trimmed

_OPEN_TO_DIRECT = "A07"


def _series(offer: EnergyOffer, resource: Coded) -> Node:
    point: list[Node] = [
        ("quantity.quantity", format_trimmed(offer.w)),
        ("minimum_Quantity.quantity", format_trimmed(offer.min_w or 0)),
        ("energy_Price.amount", format_cents(offer.price_cents or 0)),
    ]
    return "Bid_TimeSeries", [
        ("mRID", offer.reference),
        ("businessType", "B74"),
        ("connecting_Domain.mRID", outgoing.zone_code(offer.zone)),
        ("quantity_Measurement_Unit.name", "MAW"),
        ("currency_Unit.name", offer.currency),
        ("divisible", "A01"),
        ("status", [("value", "A06")]),
        ("registeredResource.mRID", resource),
        ("flowDirection.direction", "A01" if offer.product.direction is Direction.UP else "A02"),
        ("standard_MarketProduct.marketProductType", _OPEN_TO_DIRECT),
        outgoing.period(offer.start, offer.end, [point]),
    ]


def bid_document(
    offers: list[EnergyOffer], bsp: Coded, resource: Coded, operator: Coded, created: int
) -> bytes:
    span = min(offer.start for offer in offers), max(offer.end for offer in offers)
    nodes: list[Node] = [
        ("mRID", str(uuid4())),
        ("revisionNumber", 1),
        ("type", "A37"),
        ("process.processType", outgoing.MFRR_PROCESS),
        *writing.participant("sender", bsp, "A46"),
        *writing.participant("receiver", operator, "A34"),
        ("createdDateTime", writing.stamp(created)),
        ("reserveBid_Period.timeInterval", writing.interval(*span)),
        *writing.participant("subject", bsp, "A46"),
        *(_series(offer, resource) for offer in offers),
    ]
    return writing.document("ReserveBid_MarketDocument", "451-7:reservebiddocument:7:4", nodes)
