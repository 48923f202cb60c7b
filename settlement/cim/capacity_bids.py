"""A capacity bid in a ReserveBid document."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from settlement.bidding.offers import Offer, Response, spread
from settlement.bidding.sheet import MINUTES
from settlement.bidding.terms import MarketKey
from settlement.cim import reading
from settlement.cim.codes import DIRECTIONS, Coded
from settlement.cim.reading import Unreadable
from settlement.cim.reserve_bids import BidPoint, BidSeries, read_series
from settlement.codes import Direction, Product, Reserve
from settlement.periods import format_utc
from settlement.reading.words import listed
from settlement.reading.xml_documents import child_text, children

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

CAPACITY_TYPE = "A24"
PROCESSES = {"A52": Reserve.FCR, "A51": Reserve.AFRR, "A47": Reserve.MFRR}
FCR_TYPES = {"C26": (Product.FCR_N,), "C27": (Product.FCR_D_UP, Product.FCR_D_DOWN)}
AFRR, MFRR = (Product.AFRR_UP, Product.AFRR_DOWN), (Product.MFRR_UP, Product.MFRR_DOWN)

_BUSINESS_TYPES: dict[Reserve, dict[str, tuple[Product, ...]]] = {
    Reserve.FCR: {**FCR_TYPES},
    Reserve.AFRR: {"A96": AFRR, "B74": AFRR},
    Reserve.MFRR: {"A97": MFRR, "B74": MFRR},
}
_RESPONSES = {"Z02": Response.DYNAMIC.value, "Z03": Response.STATIC.value}
_ENERGY_ONLY = ("multipartBidIdentification", "inclusiveBidsIdentification")
_DISTURBANCE_RESERVE = "Z74"


class CapacitySeries(NamedTuple):
    mrid: str
    product: Product
    zone: str
    """Empty where it is left out."""
    resource: Coded | None
    market: MarketKey | None
    """Where the series names one of the day's auctions."""
    start: int
    end: int
    offers: list[Offer]
    """Named by the series' id. There are none where it cancels."""


def is_capacity(root: "Element") -> bool:
    kind, process = child_text(root, "type"), child_text(root, "process.processType")
    return kind.upper() == CAPACITY_TYPE and process.upper() in PROCESSES


def product_of(products: tuple[Product, ...], direction: Direction) -> Product:
    """Return the one among a business type's products that has the direction."""
    for product in products:
        if product.direction is direction:
            return product
    known = listed((f"{DIRECTIONS[p.direction]} for {p.label}" for p in products), "or")
    given = DIRECTIONS[direction]
    raise Unreadable(f"flowDirection.direction: {given} does not fit businessType. Use {known}.")


def read_capacity_series(
    element: "Element", reserve: Reserve, span: tuple[int, int] | None
) -> CapacitySeries:
    series = read_series(element, span, "price.amount")
    reading.require_unit(element, "price", "MAW")
    _refuse_other_markets(element, series)
    products = reading.choice(element, "businessType", _BUSINESS_TYPES[reserve])
    product = product_of(products, series.direction)
    response = reading.text(element, "standard_MarketProduct.marketProductType").upper()
    whole = Offer(
        product=product,
        zone=series.zone,
        name=series.mrid,
        response=_RESPONSES.get(response, ""),
        currency=series.currency or "EUR",
        exclusive_group=reading.identifier(element, "exclusiveBidsIdentification", required=False),
        rest_minutes=_minutes(element, "resting_ConstraintDuration.duration"),
        duration_minutes=_minutes(element, "maximum_ConstraintDuration.duration"),
        limit_group=reading.identifier(element, "linkedBidsIdentification", required=False),
        start=series.points[0].start,
        end=series.points[-1].end,
        w=0,
        price_cents=0,
        place=series.mrid,
    )
    is_block = reading.choice(element, "blockBid", {"A01": True, "A02": False}, "A02")
    points = [_block(series.points)] if is_block else series.points
    offers = [
        offer
        for point in points
        if point.w
        for offer in spread(_offer(whole, point, series.is_divisible), is_block=is_block)
    ]
    named = reading.text(element, "auction.mRID").lower()
    market = next((key for key in MarketKey if key == named), None)
    return CapacitySeries(
        series.mrid, product, series.zone, series.resource, market, whole.start, whole.end, offers
    )


def _refuse_other_markets(element: "Element", series: BidSeries) -> None:
    """What would be bound on other terms than its sender meant is refused, and never left out."""
    reading.choice(element, "marketAgreement.type", dict.fromkeys(("A13", "A01")), "A13")
    reading.choice(element, "status/value", {"A06": None}, "A06")
    if _DISTURBANCE_RESERVE in series.reasons:
        raise Unreadable("mFRR-D is bought by invitation. Bid on its page, or through the API.")
    given = [name for name in _ENERGY_ONLY if reading.text(element, name)]
    given += ["Linked_BidTimeSeries"] * any(True for _ in children(element, "Linked_BidTimeSeries"))
    if given:
        raise Unreadable(f"{given[0]} is for energy bids. Leave it out of a capacity bid.")


def _minutes(element: "Element", name: str) -> int | None:
    if (seconds := reading.duration_s(element, name)) is None:
        return None
    if seconds % 60 or not MINUTES.minimum <= seconds // 60 <= MINUTES.maximum:
        raise Unreadable(f"{name}: give whole minutes, from one minute to a week.")
    return seconds // 60


def _block(points: list[BidPoint]) -> BidPoint:
    block = points[0]
    for point in points[1:]:
        if point.start != block.end or point[2:] != block[2:]:
            raise Unreadable(
                "A block has one volume and one price for hours that follow each other. "
                f"This one changes at {format_utc(block.end)}."
            )
        block = block._replace(end=point.end)
    return block


def _offer(whole: Offer, point: BidPoint, is_divisible: bool) -> Offer:
    if point.price_cents is None:
        raise Unreadable("price.amount is missing. Give 0 only if the price is zero.")
    if not is_divisible and point.min_w not in (None, 0, point.w):
        raise Unreadable("An indivisible bid has no lower minimum_Quantity.quantity. Leave it out.")
    return replace(
        whole,
        start=point.start,
        end=point.end,
        w=point.w,
        min_w=(point.min_w or None) if is_divisible else point.w,
        price_cents=point.price_cents,
    )
