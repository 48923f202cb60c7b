"""The files of a selection's folder and of its result: one description, to read and to write."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

from settlement.activation.offers import Bundle
from settlement.activation.selecting.rows import Folder, Outcome
from settlement.codes import ZONE_EIC, Answer, Product
from settlement.money import (
    CENT_DECIMALS,
    MAX_PRICE_CENTS,
    MEGA,
    MEGA_DECIMALS,
    format_cents,
    format_trimmed,
)
from settlement.periods import format_utc
from settlement.reading.columns import CodeColumn, NumberColumn, TableSpec, TextColumn, TimeColumn
from settlement.writing.tables import csv_bytes

_MOST_W = 100_000 * MEGA
_ZONES = tuple(sorted(ZONE_EIC))
_SPAN = (TimeColumn("start"), TimeColumn("end"))
_mw = lru_cache(maxsize=4_096)(format_trimmed)

CAPACITY_MW = NumberColumn(
    "mw", field="w", unit="MW", decimals=MEGA_DECIMALS, minimum=0, maximum=_MOST_W, rounded=False
)
NEED_MW = replace(CAPACITY_MW, minimum=-_MOST_W)

ZONE = CodeColumn("zone", _ZONES)

NEEDS = TableSpec("needs", (ZONE, *_SPAN, NEED_MW))
BORDERS = TableSpec(
    "borders", (CodeColumn("from_zone", _ZONES), CodeColumn("to_zone", _ZONES), *_SPAN, CAPACITY_MW)
)
BIDS = TableSpec(
    "bids",
    (
        TextColumn("id"),
        TextColumn("bsp", required=False),
        ZONE,
        CodeColumn("product", (Product.MFRR_UP, Product.MFRR_DOWN)),
        CAPACITY_MW,
        replace(CAPACITY_MW, name="min_mw", field="min_w", required=False),
        NumberColumn(
            "price",
            field="price_cents",
            unit="/MWh",
            decimals=CENT_DECIMALS,
            minimum=-MAX_PRICE_CENTS,
            maximum=MAX_PRICE_CENTS,
            rounded=False,
        ),
        CodeColumn("bundle", tuple(Bundle), required=False),
        TextColumn("bundle_id", required=False),
        TextColumn("unavailable", required=False),
    ),
)
FOLDER_FILES = (BIDS, NEEDS, BORDERS)


def folder_files(folder: Folder) -> dict[str, bytes]:
    """Return the clean form. The bids keep their order, which is that of arrival."""
    span = format_utc(folder.start), format_utc(folder.end)
    bids = (
        (
            *(bid.id, bid.bsp, bid.zone, bid.product, _mw(bid.w), _optional_mw(bid.min_w)),
            *(format_cents(bid.price_cents), bid.bundle, bid.bundle_id, bid.unavailable),
        )
        for bid in folder.bids
    )
    tables: list[tuple[TableSpec, Iterable[Sequence[object]]]] = [
        (BIDS, bids),
        (NEEDS, ((zone, *span, _mw(w)) for zone, w in sorted(folder.needs_w.items()))),
        (BORDERS, ((*border, *span, _mw(w)) for border, w in sorted(folder.borders_w.items()))),
    ]
    return {
        f"{spec.name}.csv": csv_bytes([[column.name for column in spec.columns], *rows])
        for spec, rows in tables
    }


def result_files(outcome: Outcome) -> dict[str, bytes]:
    awards = ((award.id, _mw(award.w), award.why, award.reason) for award in outcome.awards)
    zones = (
        (z.zone, *map(_optional_mw, (z.need_w, z.up_w, z.down_w, z.imported_w, z.unmet_w)), z.area)
        for z in outcome.zones
    )
    flows = (
        (*b[:2], _optional_mw(b.capacity_w), _mw(b.flow_w), Answer.YES if b.is_full else Answer.NO)
        for b in outcome.borders
    )
    return {
        "awards.csv": csv_bytes([("id", "mw", "outcome", "reason"), *awards]),
        "zones.csv": csv_bytes(
            [("zone", "need_mw", "up_mw", "down_mw", "imported_mw", "unmet_mw", "area"), *zones]
        ),
        "flows.csv": csv_bytes([("from_zone", "to_zone", "capacity_mw", "mw", "full"), *flows]),
    }


def _optional_mw(watts: int | None) -> str:
    return "" if watts is None else _mw(watts)
