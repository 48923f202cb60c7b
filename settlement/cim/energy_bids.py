"""An mFRR energy bid as a ReserveBid document gives it. Whether the terms allow it is not asked."""

from typing import TYPE_CHECKING, Any, NamedTuple

from settlement.activation.offers import BidKind, Bundle, Condition, Conditional, EnergyOffer, Link
from settlement.cim import reading
from settlement.cim.codes import Coded
from settlement.cim.reading import Unreadable
from settlement.cim.reserve_bids import BidPoint, BidSeries, read_series
from settlement.codes import Direction, Product
from settlement.reading.words import quoted
from settlement.reading.xml_documents import children

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

_KINDS = {
    "A05": BidKind.SCHEDULED,
    "A07": BidKind.DIRECT,
    "A02": BidKind.NON_STANDARD,
    "Z01": BidKind.PERIOD_SHIFT,
}
_BUNDLES = {
    "exclusiveBidsIdentification": Bundle.EXCLUSIVE,
    "multipartBidIdentification": Bundle.MULTIPART,
    "inclusiveBidsIdentification": Bundle.INCLUSIVE,
}
_STATUSES = {"A06": None, "A65": Conditional.UNAVAILABLE_IF, "A66": Conditional.AVAILABLE_IF}
_CONDITIONS = {
    Conditional.UNAVAILABLE_IF: {
        "A55": Condition.ACTIVATED,
        "A56": Condition.NOT_ACTIVATED,
        "A57": Condition.DIRECT_FOR_DIRECT,
        "A58": Condition.SCHEDULED_FOR_DIRECT,
        "A59": Condition.SCHEDULED,
        "A60": Condition.DIRECT,
    },
    Conditional.AVAILABLE_IF: {
        "A67": Condition.ACTIVATED,
        "A68": Condition.NOT_ACTIVATED,
        "A69": Condition.SCHEDULED,
        "A70": Condition.DIRECT,
        "A71": Condition.DIRECT_FOR_DIRECT,
        "A72": Condition.SCHEDULED_FOR_DIRECT,
    },
}
_SHIFTS_START, _SHIFTS_END, _DISTURBANCE = "Z64", "Z65", "Z74"


class SeriesBreach(Unreadable):
    """The series can be read, but states attributes that no bid can have together."""

    rule = "ACT-2"


class EnergySeries(NamedTuple):
    offer: EnergyOffer
    """Of mFRR, and without its group."""
    resource: Coded | None
    is_for_disturbances: bool
    """That is mFRR-D where the terms have it, and a non-standard mFRR bid elsewhere."""


def read_energy_series(element: "Element", span: tuple[int, int] | None) -> EnergySeries:
    series = read_series(element, span)
    reading.choice(element, "businessType", {"B74": "offer"}, "B74")
    reading.require_unit(element, "energyPrice", "MWH")
    if len(series.points) > 1:
        raise Unreadable("An energy bid has one Period with one Point. Send a series for each.")
    if series.direction is Direction.NONE:
        raise Unreadable("flowDirection.direction: an energy bid is up (A01) or down (A02).")
    [point] = series.points
    offer = EnergyOffer(
        reference=series.mrid,
        name=series.label,
        product=Product(f"mfrr_{series.direction}"),
        zone=series.zone,
        start=point.start,
        end=point.end,
        w=point.w,
        price_cents=point.price_cents,
        currency=series.currency or "EUR",
        # Clients leave the other attributes in a cancellation as they were, or drop them.
        **_attributes(element, series, point) if point.w else {},
    )
    return EnergySeries(offer, series.resource, _DISTURBANCE in series.reasons)


def _attributes(element: "Element", series: BidSeries, point: BidPoint) -> dict[str, Any]:
    least_s = reading.duration_s(element, "minimum_ConstraintDuration.duration")
    if least_s and least_s > point.end - point.start:
        raise SeriesBreach("A bid cannot ask for a minimum duration beyond its own period.")
    technology = reading.text(element, "mktPSRType.psrType").upper()
    if technology and not (len(technology) == 3 and technology.isascii() and technology.isalnum()):
        raise Unreadable(f"mktPSRType.psrType: {quoted(technology)} is no code such as B19.")
    return {
        "min_w": _minimum_w(series, point),
        # A bid that does not say promises the least.
        "kind": reading.choice(element, "standard_MarketProduct.marketProductType", _KINDS, "A05"),
        "shifts_start": _SHIFTS_START in series.reasons,
        "shifts_end": _SHIFTS_END in series.reasons,
        "activation_s": reading.duration_s(element, "activation_ConstraintDuration.duration"),
        "technical_link": reading.identifier(element, "linkedBidsIdentification", required=False),
        "rest_minutes": _minutes(element, "resting_ConstraintDuration.duration"),
        "duration_minutes": _minutes(element, "maximum_ConstraintDuration.duration"),
        "technology": technology,
        **_bundle(element),
        **_links(element),
    }


def _minimum_w(series: BidSeries, point: BidPoint) -> int | None:
    if not series.is_divisible:
        if point.min_w not in (None, point.w):
            raise SeriesBreach("An indivisible bid has no minimum. Leave it out, or use A01.")
        return point.w
    if point.min_w is None:
        raise SeriesBreach("A divisible bid needs minimum_Quantity.quantity, which may be 0.")
    return point.min_w or None


def _minutes(element: "Element", name: str) -> int | None:
    if (seconds := reading.duration_s(element, name)) is None:
        return None
    if seconds % 60:
        raise SeriesBreach(f"{name} must be whole minutes.")
    return seconds // 60


def _bundle(element: "Element") -> dict[str, Any]:
    given = [
        {"bundle": bundle, "bundle_id": bundle_id}
        for name, bundle in _BUNDLES.items()
        if (bundle_id := reading.identifier(element, name, required=False))
    ]
    if len(given) > 1:
        raise SeriesBreach("A bid is in at most one group: exclusive, multipart or inclusive.")
    return given[0] if given else {}


def _links(element: "Element") -> dict[str, Any]:
    conditional = reading.choice(element, "status/value", _STATUSES, "A06")
    linked = list(children(element, "Linked_BidTimeSeries"))
    if conditional is None:
        if linked:
            raise SeriesBreach("A bid with conditional links needs the status A65 or A66.")
        return {}
    links = []
    for link in linked:
        try:
            condition = reading.choice(link, "status/value", _CONDITIONS[conditional])
        except Unreadable as error:
            raise SeriesBreach(f"A link's condition must suit the bid's status. {error}") from error
        links.append(Link(reading.identifier(link), condition))
    return {"conditional": conditional, "links": tuple(links)}
