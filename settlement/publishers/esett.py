"""eSett's imbalance prices, with the headings of its site or those of its open data."""

from collections.abc import Iterator

from settlement.basis.rows import Row
from settlement.publishers import export
from settlement.publishers.export import Export, Record, price_column
from settlement.reading.findings import Findings


def _convert(record: Record, findings: Findings) -> Iterator[Row]:
    prices = {record["sales_cents"], record["purchase_cents"]} - {None}
    if len(prices) > 1:
        findings.refuse(
            "The imbalance sales and purchase prices differ. Only a single imbalance price can be "
            "read from this export; give such periods in regulation.csv.",
            record["origin"].row,
        )
        return
    imbalance, difference = next(iter(prices), None), record["difference_cents"]
    day_ahead = None if imbalance is None or difference is None else imbalance - difference
    yield from export.day_ahead(record, day_ahead, findings)
    yield from export.regulation(record, findings, imbalance_cents=imbalance)


IMBALANCE_PRICES = Export(
    "eSett imbalance prices",
    (
        export.stamp_column("Date/Time", "time_start", "timestamp"),
        export.zone_column("MBA", "zone"),
        price_column("sales_cents", "Imbalance Sales Price", "imbl_sales_price"),
        price_column("purchase_cents", "Imbalance Purchase Price", "imbl_purchase_price"),
        price_column("up_cents", "Up Regulation Price", "up_reg_price"),
        price_column("down_cents", "Down Regulation Price", "down_reg_price"),
        price_column(
            "difference_cents",
            "Imbalance and Spot Price Difference",
            "imbl_spot_diff",
            "imbl_spot_difference_price",
        ),
        export.direction_column(
            "Dominating Direction of Regulation Power per MBA",
            "Main Direction of Regulation Power per MBA",
            "main_dir_reg_power",
            "main_dir_reg_power_per_mba",
        ),
    ),
    needed=("up_cents", "down_cents", "difference_cents", "direction"),
    also=lambda header: any(
        name.endswith(("Sales Price", "Purchase Price")) for name in header.found
    ),
    convert=_convert,
)
