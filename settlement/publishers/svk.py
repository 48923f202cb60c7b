"""Svenska kraftnät's day-ahead prices, and the exports of its Mimer service."""

from collections.abc import Iterator
from functools import partial

from settlement.basis.rows import CapacityPrice, Regulation, Row
from settlement.codes import Auction, Product
from settlement.publishers import export
from settlement.publishers.export import Export, Record, picked, price_column
from settlement.reading.findings import Findings
from settlement.reading.headers import Header
from settlement.reading.words import squeeze

_SWEDISH_ZONES = ("SE1", "SE2", "SE3", "SE4")
_PERIOD = export.stamp_column("Period", "Datum")
_AREA = export.zone_column("Elområde", "Elomrade")


def _capacity_prices(
    products: tuple[Product, ...], auction: Auction, record: Record, findings: Findings
) -> Iterator[Row]:
    for product in products:
        if record[product] is None:
            findings.tally(f"No {product.label} price is given", record["origin"].row)
            continue
        for zone in [record["zone"]] if "zone" in record else _SWEDISH_ZONES:
            yield CapacityPrice(
                zone=zone,
                product=product,
                auction=auction,
                price_cents=record[product],
                **picked(record),
            )


def _energy_prices(record: Record, findings: Findings) -> Iterator[Row]:
    if record["up_cents"] is None and record["down_cents"] is None:
        findings.tally("No price is given", record["origin"].row)
    else:
        yield Regulation(**picked(record, "zone", "up_cents", "down_cents"))


def _is_capacity(header: Header) -> bool:
    """Mimer's two mFRR exports name their prices alike, but not their units or volumes."""
    words = [squeeze(cell) for cell in header.cells]
    if any(word.endswith(("prismwh", "priseurmwh")) or "volymsa" in word for word in words):
        return False
    return any(word.startswith(("mfrruppvolymmw", "mfrrupppriseurmw")) for word in words)


def _frr_capacity(reserve: str, up: Product, down: Product) -> Export:
    return Export(
        f"Mimer {reserve} capacity prices",
        (
            _PERIOD,
            _AREA,
            price_column(up, f"{reserve} Upp Pris", per="MW"),
            price_column(down, f"{reserve} Ned Pris", f"{reserve} Ner Pris", per="MW"),
        ),
        needed=(up, down),
        also=lambda header: reserve == "aFRR" or _is_capacity(header),
        convert=partial(_capacity_prices, (up, down), Auction.MAIN),
        hourly=True,
        only_currency="EUR",
    )


DAY_AHEAD = Export(
    "Svenska kraftnät day-ahead prices",
    (
        export.stamp_column("start_time"),
        export.zone_column("bidding_zone"),
        price_column("price_cents", "price"),
    ),
    needed=("price_cents",),
    # A table with ends of its own is somebody else's, and its stamps say nothing of its periods.
    also=lambda header: not any(squeeze(cell).startswith("end") for cell in header.cells),
    convert=lambda record, findings: export.day_ahead(record, record["price_cents"], findings),
    only_currency="EUR",
)
_FCR_PRICES = {
    Product.FCR_N: "FCR-N Pris",
    Product.FCR_D_UP: "FCR-D upp Pris",
    Product.FCR_D_DOWN: "FCR-D ned Pris",
}
FCR_CAPACITY = Export(
    "Mimer FCR capacity prices",
    (
        export.stamp_column("Datum", "Period"),
        *(price_column(product, name, per="MW") for product, name in _FCR_PRICES.items()),
    ),
    needed=(),
    also=lambda header: len(header.found) > 1,
    convert=partial(_capacity_prices, tuple(_FCR_PRICES), Auction.FIRST),
    hourly=True,
    only_currency="EUR",
)
AFRR_CAPACITY = _frr_capacity("aFRR", Product.AFRR_UP, Product.AFRR_DOWN)
MFRR_CAPACITY = _frr_capacity("mFRR", Product.MFRR_UP, Product.MFRR_DOWN)
MFRR_ENERGY = Export(
    "Mimer mFRR energy prices",
    (
        _PERIOD,
        _AREA,
        price_column("up_cents", "mFRR Upp Pris"),
        price_column("down_cents", "mFRR Ner Pris", "mFRR Ned Pris"),
    ),
    needed=("up_cents", "down_cents"),
    also=lambda header: not _is_capacity(header),
    convert=_energy_prices,
    only_currency="EUR",
)
