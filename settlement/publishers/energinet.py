"""Energinet's imbalance prices, which come in both EUR and DKK."""

from collections.abc import Iterator

from settlement.basis.rows import Row
from settlement.money import MAX_W, MEGA_DECIMALS
from settlement.publishers import export
from settlement.publishers.export import Export, Record, price_column
from settlement.reading.columns import NumberColumn
from settlement.reading.findings import Findings


def _mw_column(field: str, name: str) -> NumberColumn:
    return NumberColumn(
        name,
        field=field,
        required=False,
        unit="MW",
        decimals=MEGA_DECIMALS,
        minimum=-MAX_W,
        maximum=MAX_W,
    )


def _afrr_cents(cents: int | None, w: int | None) -> int | None:
    """Zero in both columns means that there was no aFRR. Either alone may really be zero."""
    return None if cents == 0 and not w else cents


def _convert(record: Record, findings: Findings) -> Iterator[Row]:
    yield from export.day_ahead(record, record["spot_cents"], findings)
    yield from export.regulation(
        record,
        findings,
        imbalance_cents=record["imbalance_cents"],
        afrr_up_cents=_afrr_cents(record["afrr_up_cents"], record["afrr_up_w"]),
        afrr_down_cents=_afrr_cents(record["afrr_down_cents"], record["afrr_down_w"]),
    )


IMBALANCE_PRICES = Export(
    "Energinet imbalance prices",
    (
        export.stamp_column("Time"),
        export.zone_column("PriceArea"),
        price_column("imbalance_cents", "ImbalancePrice"),
        price_column("spot_cents", "SpotPrice", "DayAheadPrice"),
        export.direction_column("DominatingDirection"),
        _mw_column("afrr_up_w", "aFRRUpMW"),
        price_column("afrr_up_cents", "aFRRVWAUp"),
        _mw_column("afrr_down_w", "aFRRDownMW"),
        price_column("afrr_down_cents", "aFRRVWADown"),
        price_column("up_cents", "mFRRMarginalPriceUp"),
        price_column("down_cents", "mFRRMarginalPriceDown"),
    ),
    needed=("imbalance_cents", "spot_cents", "direction", "up_cents", "down_cents"),
    euro_only=("SpotPrice",),
    convert=_convert,
)
