"""Published prices and totals, in the documents of ENTSO-E's transparency platform."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from settlement.cim.codes import DIRECTIONS, EIC, SYSTEM_OPERATOR, Coded
from settlement.cim.writing import Node, document, interval, participant, reason, stamp
from settlement.codes import Product, Reserve
from settlement.money import format_cents, format_trimmed

IMBALANCE_PRICES, ACTIVATION_PRICES, ACTIVATED_ENERGY = "A85", "A84", "A83"
CONTRACTED_RESERVES, DAY_AHEAD_PRICES = "A81", "A44"
REALISED, PROCURED_CAPACITY = "A16", "B95"
BUSINESS_TYPES = {
    Reserve.FCR: "A95",
    Reserve.AFRR: "A96",
    Reserve.MFRR: "A97",
    Reserve.MFRR_D: "A97",
}
READER, READER_ROLE = Coded(EIC, "10X1001A1001A450"), "A33"
"""The schemas ask for a receiver, and open data has none but the transparency platform."""

_LONG, _SHORT = "A04", "A05"
_EVERY_POSITION = ("curveType", "A01")


class Figure(NamedTuple):
    """What is published of one period."""

    start: int
    period_s: int
    currency: str = ""
    price_cents: int | None = None
    micro_units: int | None = None
    """W of capacity, or Wh of energy."""


class Heading(NamedTuple):
    mrid: str
    sender: Coded
    area: Coded
    created: int


def _stretches(figures: Iterable[Figure]) -> Iterator[list[Figure]]:
    """A gap ends a period, since readers fill a missing position from the one before it."""
    stretch: list[Figure] = []
    for figure in sorted(figures, key=lambda figure: figure.start):
        if stretch and figure[:3] != (stretch[-1].start + stretch[-1].period_s, *stretch[-1][1:3]):
            yield stretch
            stretch = []
        stretch.append(figure)
    if stretch:
        yield stretch


def _by_currency(figures: Iterable[Figure]) -> dict[str, list[Figure]]:
    found = defaultdict(list)
    for figure in figures:
        found[figure.currency].append(figure)
    return found


def _span(figures: Sequence[Figure]) -> list[Node]:
    return interval(min(f.start for f in figures), max(f.start + f.period_s for f in figures))


def _period(stretch: Sequence[Figure], price_name: str = "", *more: Node) -> Node:
    def point(position: int, figure: Figure) -> Node:
        units, cents = figure.micro_units, figure.price_cents
        return "Point", [
            ("position", position),
            ("quantity", None if units is None else format_trimmed(units)),
            (price_name, None if cents is None else format_cents(cents)),
            *more,
        ]

    return "Period", [
        ("timeInterval", _span(stretch)),
        ("resolution", f"PT{stretch[0].period_s // 60}M"),
        *(point(*numbered) for numbered in enumerate(stretch, 1)),
    ]


def _numbered(series: Iterable[list[Node]]) -> Iterator[Node]:
    return (("TimeSeries", [("mRID", number), *own]) for number, own in enumerate(series, 1))


def _parties(heading: Heading) -> list[Node]:
    return [
        *participant("sender", heading.sender, SYSTEM_OPERATOR),
        *participant("receiver", READER, READER_ROLE),
        ("createdDateTime", stamp(heading.created)),
    ]


def _balancing(
    heading: Heading, kind: str, process: str, figures: list[Figure], series: Iterable[list[Node]]
) -> bytes:
    nodes: list[Node] = [
        ("mRID", heading.mrid),
        ("revisionNumber", 1),
        ("type", kind),
        ("process.processType", process),
        *_parties(heading),
        ("area_Domain.mRID", heading.area),
        ("period.timeInterval", _span(figures)),
        *_numbered(series),
    ]
    return document("Balancing_MarketDocument", "451-6:balancingdocument:4:5", nodes)


def _direction(product: Product) -> Node:
    return "flowDirection.direction", DIRECTIONS[product.direction]


def _joined(figures: dict[Product, list[Figure]]) -> list[Figure]:
    return [figure for own in figures.values() for figure in own]


def imbalance_prices(heading: Heading, figures: Iterable[Figure]) -> list[bytes]:
    """Return a document for each currency. Long and short have the same price."""

    def series(currency: str, own: list[Figure], category: str) -> list[Node]:
        side = ("imbalance_Price.category", category)
        return [
            ("businessType", "A19"),
            ("currency_Unit.name", currency),
            ("price_Measurement_Unit.name", "MWH"),
            _EVERY_POSITION,
            *(_period(stretch, "imbalance_Price.amount", side) for stretch in _stretches(own)),
        ]

    return [
        _balancing(
            heading._replace(mrid=f"{heading.mrid}-{currency}"),
            IMBALANCE_PRICES,
            REALISED,
            own,
            (series(currency, own, category) for category in (_LONG, _SHORT)),
        )
        for currency, own in _by_currency(figures).items()
    ]


def activation_prices(heading: Heading, figures: dict[Product, list[Figure]]) -> bytes:
    """Each stretch is a series, since readers take only a series' first period."""
    series: Iterable[list[Node]] = (
        [
            ("businessType", BUSINESS_TYPES[product.reserve]),
            _direction(product),
            ("currency_Unit.name", stretch[0].currency),
            ("price_Measurement_Unit.name", "MWH"),
            _EVERY_POSITION,
            _period(stretch, "activation_Price.amount"),
        ]
        for product, own in figures.items()
        for stretch in _stretches(own)
    )
    return _balancing(heading, ACTIVATION_PRICES, REALISED, _joined(figures), series)


def activated_energy(heading: Heading, figures: dict[Product, list[Figure]]) -> bytes:
    series: Iterable[list[Node]] = (
        [
            ("businessType", BUSINESS_TYPES[product.reserve]),
            _direction(product),
            ("quantity_Measurement_Unit.name", "MWH"),
            _EVERY_POSITION,
            *map(_period, _stretches(own)),
        ]
        for product, own in figures.items()
    )
    return _balancing(heading, ACTIVATED_ENERGY, REALISED, _joined(figures), series)


def contracted_reserves(
    heading: Heading, process: str, agreement: str, figures: dict[Product, list[Figure]]
) -> list[bytes]:
    """Return a document for each currency."""

    def written(currency: str) -> bytes:
        priced = {product: _by_currency(own)[currency] for product, own in figures.items()}
        series: Iterable[list[Node]] = (
            [
                ("businessType", PROCURED_CAPACITY),
                ("type_MarketAgreement.type", agreement),
                _direction(product),
                ("currency_Unit.name", currency),
                ("quantity_Measurement_Unit.name", "MAW"),
                ("price_Measurement_Unit.name", "MAW"),
                _EVERY_POSITION,
                *(_period(stretch, "procurement_Price.amount") for stretch in _stretches(own)),
            ]
            for product, own in priced.items()
            if own
        )
        own_heading = heading._replace(mrid=f"{heading.mrid}-{currency}")
        return _balancing(own_heading, CONTRACTED_RESERVES, process, _joined(priced), series)

    return [written(currency) for currency in _by_currency(_joined(figures))]


def day_ahead_prices(heading: Heading, figures: list[Figure]) -> bytes:
    series: Iterable[list[Node]] = (
        [
            ("businessType", "A62"),
            ("in_Domain.mRID", heading.area),
            ("out_Domain.mRID", heading.area),
            ("contract_MarketAgreement.type", "A01"),
            ("currency_Unit.name", stretch[0].currency),
            ("price_Measure_Unit.name", "MWH"),
            _EVERY_POSITION,
            _period(stretch, "price.amount"),
        ]
        for stretch in _stretches(figures)
    )
    nodes: list[Node] = [
        ("mRID", heading.mrid),
        ("revisionNumber", 1),
        ("type", DAY_AHEAD_PRICES),
        *_parties(heading),
        ("period.timeInterval", _span(figures)),
        *_numbered(series),
    ]
    return document("Publication_MarketDocument", "451-3:publicationdocument:7:3", nodes)


def no_document(mrid: str, created: int, why: str) -> bytes:
    """The answer to a query that gives nothing. It may name no area, and so has no TSO."""
    nodes: list[Node] = [
        ("mRID", mrid),
        ("createdDateTime", stamp(created)),
        *participant("sender", READER, "A32"),
        *participant("receiver", READER, READER_ROLE),
        reason("999", why),
    ]
    return document("Acknowledgement_MarketDocument", "451-1:acknowledgementdocument:8:1", nodes)
