"""The file in which a BSP sends its bids."""

from collections.abc import Iterator
from typing import Any

from settlement.bidding.offers import Offer, Response, spread
from settlement.codes import ZONES, Answer, Product
from settlement.faults import BadInput, Fault, Origin, Report
from settlement.money import CENT_DECIMALS, MAX_PRICE_CENTS, MAX_W, MEGA_DECIMALS
from settlement.reading.columns import CodeColumn, NumberColumn, TableSpec, TextColumn, TimeColumn
from settlement.reading.sources import DEFAULT_LIMITS, Limits, Source
from settlement.reading.tables import Table
from settlement.reading.uploads import read_upload
from settlement.reading.words import printable

CURRENCIES = ("EUR", "SEK")
_WEEK_MINUTES = 7 * 24 * 60


def _number(name: str, field: str, unit: str, decimals: int, low: int, high: int) -> NumberColumn:
    bounds: dict[str, Any] = {"minimum": low, "maximum": high, "rounded": False}
    return NumberColumn(name, field=field, unit=unit, decimals=decimals, required=False, **bounds)


def _text(name: str, *aliases: str) -> TextColumn:
    return TextColumn(name, required=False, default="", aliases=aliases)


MW = _number("mw", "w", "MW", MEGA_DECIMALS, 0, MAX_W)
MIN_MW = _number("min_mw", "min_w", "MW", MEGA_DECIMALS, 0, MAX_W)
PRICE = _number("price", "price_cents", "/MW", CENT_DECIMALS, -MAX_PRICE_CENTS, MAX_PRICE_CENTS)
MINUTES = _number("minutes", "", "", 0, 1, _WEEK_MINUTES)
SHEET = TableSpec(
    "bids",
    (
        CodeColumn("product", tuple(Product)),
        CodeColumn("zone", ZONES),
        _text("group", "object", "station_group"),
        TimeColumn("start"),
        TimeColumn("end"),
        MW,
        PRICE,
        CodeColumn("currency", CURRENCIES, required=False, default="EUR"),
        CodeColumn("response", tuple(Response), required=False, default=""),
        CodeColumn("block", tuple(Answer), required=False),
        CodeColumn("indivisible", tuple(Answer), required=False),
        MIN_MW,
        _text("exclusive_group"),
        _number("rest_minutes", "", "", 0, 1, _WEEK_MINUTES),
        _number("duration_minutes", "", "", 0, 1, _WEEK_MINUTES),
        _text("limit_group"),
        _text("name"),
    ),
)


def offers_of_row(
    *, block: bool | None = None, indivisible: bool | None = None, **row: Any
) -> Iterator[Offer]:
    """Yield the bids of a file's row or of the API's. Raise ValueError for two minimums."""
    min_w = row.pop("min_w", None) or None
    if indivisible and min_w not in (None, row["w"]):
        raise ValueError("An indivisible bid has no lower minimum. Give one of the two.")
    row["response"] = str(row.get("response", ""))
    return spread(Offer(min_w=row["w"] if indivisible else min_w, **row), is_block=block)


def _read_table(source: Source, limits: Limits) -> tuple[Table, Report, str]:
    """Also return the currency that a heading or a price names, which the other cannot read."""
    readings: list[tuple[Table, Report, str]] = []
    for currency in CURRENCIES:
        report = Report()
        table = read_upload(source, SHEET, currency=currency, limits=limits, collecting=report)[0]
        if not report.faults and set(table.labels.get("currency", ())) <= {"EUR"} and not readings:
            return table, report, ""
        readings.append((table, report, currency))
    table, report, currency = max(readings, key=lambda reading: len(reading[0]))
    is_marked = any(len(other) < len(table) for other, _report, _currency in readings)
    return table, report, currency if is_marked else ""


def read_offers(
    source: Source, *, most: int, limits: Limits = DEFAULT_LIMITS
) -> tuple[list[Offer], tuple[Fault, ...]]:
    """Return the file's bids, each with its row as `place`, and the warnings.

    A row without MW is no bid, so that a template need not be filled to its end.
    """
    table, report, marked = _read_table(source, limits)
    offers, unsized = list[Offer](), list[Origin]()
    file = Origin(printable(source.name))
    for row in table.records():
        origin = row["place"] = row.pop("origin")
        for flag in ("block", "indivisible"):
            row[flag] = row[flag] and row[flag] is Answer.YES
        if not row["w"]:
            if row["w"] is None and row["price_cents"] is not None:
                unsized.append(origin)
            continue
        if row["price_cents"] is None:
            report.refuse("The bid has no price. Give 0 only if it is zero.", origin, "price")
            continue
        if marked and row["currency"] != marked:
            message = (
                f"The file marks prices as {marked}, but this bid is in {row['currency']}. "
                "Give each bid's currency in the column currency, and the prices as bare figures."
            )
            report.refuse(message, origin, "currency", "BID-3")
            continue
        try:
            offers += offers_of_row(**row)
        except ValueError as error:
            report.refuse(str(error), origin, "min_mw", "BID-2")
        if len(offers) > most:
            raise BadInput([Fault(f"The file passes the limit of {most:,} bids.", file)])
    report.raise_if_refused()
    if not offers:
        raise BadInput([Fault("No row has a volume in the column mw, so there is no bid.", file)])
    if unsized:
        more = f" The same goes for {len(unsized) - 1:,} more." if unsized[1:] else ""
        report.warn(f"The row has a price but no volume, so it is no bid.{more}", unsized[0], "mw")
    return offers, tuple(report.warnings)
