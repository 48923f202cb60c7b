"""The files of an auction folder and of its result: one description, to read and to write."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from settlement.basis.files import PARAMETERS
from settlement.clearing.rows import Folder, Outcome, Search
from settlement.codes import Answer, Product
from settlement.money import (
    CENT_DECIMALS,
    MAX_PRICE_CENTS,
    MAX_W,
    MEGA_DECIMALS,
    format_cents,
    format_trimmed,
)
from settlement.periods import format_utc
from settlement.reading.columns import CodeColumn, NumberColumn, TableSpec, TextColumn, TimeColumn
from settlement.rulebooks import all_rulebooks
from settlement.writing.cells import format_cell
from settlement.writing.tables import csv_bytes

_GAP_DECIMALS = 6
_format_mw = lru_cache(maxsize=4_096)(format_trimmed)


def _mw(name: str = "mw", field: str = "w", *, required: bool = True) -> NumberColumn:
    return NumberColumn(
        name,
        field=field,
        required=required,
        unit="MW",
        decimals=MEGA_DECIMALS,
        minimum=0,
        maximum=MAX_W,
        rounded=False,
    )


def _price(*, minimum_cents: int = -MAX_PRICE_CENTS, required: bool = True) -> NumberColumn:
    return NumberColumn(
        "price",
        field="price_cents",
        required=required,
        unit="/MW",
        decimals=CENT_DECIMALS,
        minimum=minimum_cents,
        maximum=MAX_PRICE_CENTS,
        rounded=False,
    )


_MARKETS = [(book, market) for book in all_rulebooks().values() for market in book.auctions.markets]
_ZONES = tuple(sorted({zone for book, _ in _MARKETS for zone in book.zones}))
_AREAS = tuple(sorted({market.area for _, market in _MARKETS if market.area}))
_ZONE_OR_AREA = CodeColumn("zone", _ZONES + _AREAS)
_ENDS = (CodeColumn("from_zone", _ZONES), CodeColumn("to_zone", _ZONES))
_PRODUCT = CodeColumn(
    "product", tuple(p for p in Product if any(p in market.products for _, market in _MARKETS))
)
_ID, _START, _END = TextColumn("id"), TimeColumn("start"), TimeColumn("end")

BIDS = TableSpec(
    "bids",
    (
        _ID,
        TextColumn("bsp"),
        CodeColumn("zone", _ZONES),
        _PRODUCT,
        _START,
        _END,
        _mw(),
        _mw("min_mw", "min_w", required=False),
        _price(),
        TextColumn("exclusive_group", required=False),
    ),
)
DEMAND = TableSpec("demand", (_ZONE_OR_AREA, _PRODUCT, _START, _END, _mw()))
BORDERS = TableSpec(
    "borders", (*_ENDS, _START, _END, _mw(), _price(minimum_cents=0, required=False))
)
FOLDER_FILES = (BIDS, DEMAND, BORDERS, PARAMETERS)

AWARDS = TableSpec("awards", (_ID, _mw()))
"""Its reasons are written for people, and never read back."""
PRICES = TableSpec("prices", (_ZONE_OR_AREA, _PRODUCT, _START, _price()))
EXCHANGES = TableSpec("exchanges", (*_ENDS, _PRODUCT, _START, _mw()))
SHORTAGES = TableSpec("shortages", (_ZONE_OR_AREA, _PRODUCT, _START, _mw()))


def folder_files(folder: Folder) -> dict[str, bytes]:
    """Return the clean form. Rows keep their order, which for bids is that of arrival."""
    files = {
        f"{spec.name}.csv": _table(spec, (_cells(spec, row) for row in getattr(folder, spec.name)))
        for spec in (BIDS, DEMAND, BORDERS)
    }
    if folder.parameters:
        rows = ((name, f"{value:f}") for name, value in sorted(folder.parameters.items()))
        files["parameters.csv"] = _table(PARAMETERS, rows)
    return files


def result_files(outcome: Outcome) -> dict[str, bytes]:
    awards = ((award.id, _format_mw(award.w), award.reason) for award in outcome.awards)
    files = {"awards.csv": _table(AWARDS, awards, "reason")}
    for spec, figures, written in (
        (PRICES, outcome.prices_cents, format_cents),
        (EXCHANGES, outcome.exchanges_w, _format_mw),
        (SHORTAGES, outcome.shortages_w, _format_mw),
    ):
        rows = ((*key[:-1], format_utc(key[-1]), written(n)) for key, n in sorted(figures.items()))
        files[f"{spec.name}.csv"] = _table(spec, rows)
    header = ("reserve", "cost", "bound", "gap_percent", "timed_out")
    files["searches.csv"] = csv_bytes([header, *map(_search_cells, outcome.searches)])
    return files


def format_gap_percent(search: Search) -> str:
    """Write the proven gap, rounded up so that it never claims too much.

    >>> format_gap_percent(Search("fcr", 30_000, 29_999, False))
    '0.003334'
    """
    scaled = -(-search.gap * 100 * 10**_GAP_DECIMALS // 1)
    return format_trimmed(scaled, _GAP_DECIMALS)


def _search_cells(search: Search) -> tuple[str, ...]:
    cents = map(format_cents, (search.cost_cents, search.bound_cents))
    timed_out = Answer.YES if search.timed_out else Answer.NO
    return (search.reserve, *cents, format_gap_percent(search), timed_out)


def _table(spec: TableSpec, rows: Iterable[Sequence[object]], *further: str) -> bytes:
    return csv_bytes([[*(column.name for column in spec.columns), *further], *rows])


def _cells(spec: TableSpec, row: object) -> list[str]:
    return [format_cell(column, getattr(row, column.attribute)) for column in spec.columns]
