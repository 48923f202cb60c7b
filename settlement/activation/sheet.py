"""The file in which a BSP sends and fetches its energy bids. The API's rows have its columns."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from settlement.activation.checking import ENERGY_PRODUCTS, LONGEST_LIMIT_MINUTES
from settlement.activation.offers import (
    DERIVED,
    BidKind,
    Bundle,
    Condition,
    Conditional,
    EnergyOffer,
    Link,
)
from settlement.bidding.sheet import MIN_MW, MW
from settlement.bidding.sheet import PRICE as CAPACITY_PRICE
from settlement.codes import ZONES, Answer
from settlement.faults import BadInput, Fault, Origin, Report
from settlement.money import format_cents, format_trimmed
from settlement.periods import DAY_S, HOUR_S, delivery_day, format_local, format_utc
from settlement.reading.columns import CodeColumn, NumberColumn, TableSpec, TextColumn, TimeColumn
from settlement.reading.fields import read_code
from settlement.reading.sources import DEFAULT_LIMITS, Limits, Source
from settlement.reading.tables import Table
from settlement.reading.uploads import read_upload
from settlement.reading.words import printable, quoted
from settlement.rulebook import Rulebook

CURRENCIES = ("EUR", "DKK")
_FLAGS = ("indivisible", "shifts_start", "shifts_end")


class RowError(ValueError):
    def __init__(self, column: str, message: str) -> None:
        super().__init__(message)
        self.column = column


def _text(name: str, *aliases: str) -> TextColumn:
    return TextColumn(name, required=False, default="", aliases=aliases)


def _code(name: str, choices: Any, default: object = None) -> CodeColumn:
    return CodeColumn(name, tuple(choices), required=False, default=default)


def _whole(name: str, highest: int, field: str = "") -> NumberColumn:
    return replace(MW, name=name, field=field, unit="", decimals=0, maximum=highest)


PRICE = replace(CAPACITY_PRICE, unit="/MWh")
CONDITION = CodeColumn("condition", tuple(Condition))
_LINK_COLUMNS = [_text(f"link_{number}") for number in range(1, 7)]
SHEET = TableSpec(
    "energy_bids",
    (
        _text("reference", "id", "mrid"),
        CodeColumn("product", ENERGY_PRODUCTS),
        _code("zone", ZONES, ""),
        _text("group", "object", "station_group"),
        TimeColumn("start"),
        TimeColumn("end"),
        MW,
        PRICE,
        _code("currency", CURRENCIES, ""),
        _code("indivisible", Answer),
        MIN_MW,
        _code("kind", BidKind, BidKind.DIRECT),
        _code("shifts_start", Answer),
        _code("shifts_end", Answer),
        _whole("activation_seconds", DAY_S, "activation_s"),
        _code("bundle", Bundle),
        _text("bundle_id"),
        _text("technical_link"),
        _whole("rest_minutes", LONGEST_LIMIT_MINUTES),
        _whole("duration_minutes", LONGEST_LIMIT_MINUTES),
        _code("conditional", Conditional),
        *_LINK_COLUMNS,
        _text("technology"),
        _text("name"),
    ),
)
HEADER = tuple(column.name for column in SHEET.columns)
_COLUMN_OF = {column.attribute: column.name for column in SHEET.columns}


def column_of(attribute: str) -> str:
    return _COLUMN_OF.get(attribute, attribute)


def row_of(offer: EnergyOffer) -> list[object]:
    """Write the cells that are read back as the same bid."""
    is_indivisible = offer.min_w == offer.w
    links = [f"{reference}:{condition}" for reference, condition in offer.links]
    links += [""] * (len(_LINK_COLUMNS) - len(links))
    cells: dict[str, object] = {
        "start": format_local(offer.start),
        "end": format_local(offer.end),
        "mw": Decimal(format_trimmed(offer.w)),
        "price": None if offer.price_cents is None else Decimal(format_cents(offer.price_cents)),
        "min_mw": (
            None if offer.min_w is None or is_indivisible else Decimal(format_trimmed(offer.min_w))
        ),
        "indivisible": is_indivisible,
        **{column.name: link for column, link in zip(_LINK_COLUMNS, links, strict=True)},
    }
    values = (
        cells[c.name] if c.name in cells else getattr(offer, c.attribute) for c in SHEET.columns
    )
    return [_cell(value) for value in values]


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return Answer.YES.value if value else None
    return str(value) or None if isinstance(value, str) else value


def offers_of_row(
    book_on: Callable[[date], Rulebook], *, indivisible: bool = False, **row: Any
) -> Iterator[EnergyOffer]:
    """Yield the bids of a file's row or of the API's: one for each period. Raise RowError."""
    if indivisible and row.get("min_w") not in (None, 0, row["w"]):
        raise RowError("min_mw", "An indivisible bid has no lower minimum. Give one of the two.")
    row |= {"min_w": row["w"]} if indivisible else {}
    offer = EnergyOffer(**{"price_cents": None, "currency": "", **row})
    period_s, length_s = book_on(delivery_day(offer.start)).period_s, offer.end - offer.start
    if length_s > DAY_S + HOUR_S:
        raise RowError("end", "A row may last one day. Give each day its own.")
    # What is no run of periods stays whole, and is refused once.
    if length_s % period_s or length_s <= period_s:
        yield offer
        return
    if offer.links:
        raise RowError("end", "A row with links is for one period. Give each period its own row.")
    for start in range(offer.start, offer.end, period_s):
        reference = offer.reference and f"{offer.reference}/{format_utc(start)}"
        yield replace(offer, reference=reference, start=start, end=start + period_s)


def _read_link(column: str, text: str) -> Link:
    reference, _colon, condition = text.rpartition(":")
    if not reference.strip():
        message = f"{quoted(text)} is no link. Write a bid's id and a condition, as b1:activated."
        raise RowError(column, message)
    try:
        return Link(reference.strip(), Condition(read_code(condition, CONDITION)))
    except ValueError as error:
        raise RowError(column, str(error)) from error


def _read_table(source: Source, own_currency: str, limits: Limits) -> tuple[Table, Report, str]:
    """Also return the currency that a heading or a price names, which the other cannot read."""
    readings: list[tuple[Table, Report, str]] = []
    for currency in sorted(CURRENCIES, key=lambda known: known != own_currency):
        report = Report()
        table = read_upload(source, SHEET, currency=currency, limits=limits, collecting=report)[0]
        stated = set(table.labels.get("currency", ()))
        if not readings and not report.faults and stated <= {own_currency}:
            return table, report, ""
        readings.append((table, report, currency))
    table, report, currency = max(readings, key=lambda reading: len(reading[0]))
    is_marked = any(len(other) < len(table) for other, _report, _currency in readings)
    return table, report, currency if is_marked else ""


def _offers_in(
    row: dict[str, Any], marked: str, book_on: Callable[[date], Rulebook]
) -> Iterator[EnergyOffer]:
    if marked and row["currency"] not in ("", marked):
        message = (
            f"The file marks prices as {marked}, but this bid is in {row['currency']}. "
            "Give each bid's currency in the column currency, and the prices as bare figures."
        )
        raise RowError("currency", message)
    row["currency"] = row["currency"] or marked
    row |= {flag: row[flag] is Answer.YES for flag in _FLAGS}
    texts = {column.name: row.pop(column.name) for column in _LINK_COLUMNS}
    row["links"] = tuple(_read_link(column, text) for column, text in texts.items() if text)
    return offers_of_row(book_on, **row)


def _with_references(offers: list[EnergyOffer]) -> Iterator[EnergyOffer]:
    """Name a bid that has no id after where it stands, so that the file can be sent again."""
    counts = Counter[str]()
    for offer in offers:
        if offer.reference:
            yield offer
            continue
        key = "\n".join([offer.product, offer.zone, offer.group, str(offer.start), offer.name])
        counts[key] += 1
        digest = hashlib.sha256(f"{key}\n{counts[key]}".encode()).hexdigest()[:20]
        yield replace(offer, reference=DERIVED + digest)


def read_energy_offers(
    source: Source,
    book_on: Callable[[date], Rulebook],
    *,
    currency: str,
    most: int,
    limits: Limits = DEFAULT_LIMITS,
) -> tuple[list[EnergyOffer], tuple[Fault, ...]]:
    """Return the file's bids, each with its row as `place`, and the warnings.

    A row without MW is no bid, so that a template need not be filled to its end.
    """
    table, report, marked = _read_table(source, currency, limits)
    offers, unsized = list[EnergyOffer](), list[Origin]()
    file = Origin(printable(source.name))
    for row in table.records():
        origin = row["place"] = row.pop("origin")
        if row["w"] is None:
            unsized += [origin] if row["price_cents"] is not None or row["reference"] else []
            continue
        try:
            offers += _offers_in(row, marked, book_on)
        except RowError as error:
            report.refuse(str(error), origin, error.column)
        if len(offers) > most:
            raise BadInput([Fault(f"The file passes the limit of {most:,} bids.", file)])
    report.raise_if_refused()
    if not offers:
        raise BadInput([Fault("No row has a volume in the column mw, so there is no bid.", file)])
    if unsized:
        more = f" The same goes for {len(unsized) - 1:,} more." if unsized[1:] else ""
        text = f"The row has no volume, so it changes nothing. 0 withdraws a bid.{more}"
        report.warn(text, unsized[0], "mw")
    return list(_with_references(offers)), tuple(report.warnings)
