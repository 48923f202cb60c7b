"""ENTSO-E's day-ahead prices: a publication document of type A44."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC
from itertools import groupby, pairwise
from typing import TYPE_CHECKING

from settlement.basis.rows import DayAhead
from settlement.faults import Origin
from settlement.periods import DAY_S, HOUR_S, QUARTER_S, format_utc
from settlement.publishers.export import price_column, zone_column
from settlement.reading.findings import Findings
from settlement.reading.intervals import interval_too_long
from settlement.reading.labels import parse_code
from settlement.reading.numbers import parse_figure, rounding_note, scale
from settlement.reading.sheets import head_text
from settlement.reading.sources import Limits, Source
from settlement.reading.stamps import parse_stamp
from settlement.reading.units import unit_power
from settlement.reading.words import listed, quoted
from settlement.reading.xml_documents import child_text, children, line_of, parse_xml

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

NAME = "ENTSO-E day-ahead prices"

_PRICE = price_column("price_cents", "price.amount")
_ZONE = zone_column("in_Domain.mRID")
_RESOLUTIONS_S = {"PT15M": QUARTER_S, "PT30M": 2 * QUARTER_S, "PT60M": HOUR_S, "PT1H": HOUR_S}
_MAX_PRICES = 1_000_000

_Rank = tuple[int, int]
"""A price's sequence and resolution. The lowest counts where series overlap."""


def is_publication(source: Source) -> bool:
    head = head_text(source).lstrip()
    return head.startswith("<") and "Publication_MarketDocument" in head


def read_prices(
    source: Source, currency: str, limits: Limits, findings: Findings
) -> list[DayAhead] | None:
    """Return the document's prices, or None if it publishes something else."""
    root = parse_xml(source, limits)
    if (kind := child_text(root, "type")) != "A44":
        findings.warn(f"This ENTSO-E document is not used: its type is {quoted(kind)}, not A44.")
        return None
    ranked: list[tuple[_Rank, DayAhead]] = []
    for series in children(root, "TimeSeries"):
        try:
            ranked += _series(series, currency, limits, findings)
        except ValueError as error:
            findings.refuse(str(error), line_of(series))
    return sorted(_best(ranked, findings), key=lambda price: (price.zone, price.start))


def _series(
    series: "Element", currency: str, limits: Limits, findings: Findings
) -> Iterator[tuple[_Rank, DayAhead]]:
    if child_text(series, "contract_MarketAgreement.type") not in ("", "A01"):
        findings.tally("A series that is not day-ahead is not used", line_of(series))
        return
    zone = parse_code(
        child_text(series, _ZONE.name) or child_text(series, "out_Domain.mRID"), _ZONE
    )
    per = child_text(series, "price_Measure_Unit.name")
    per = per or child_text(series, "price_Measurement_Unit.name") or "MWH"
    unit = f"{child_text(series, 'currency_Unit.name') or 'EUR'}/{per}"
    power = unit_power(unit, _PRICE, currency)
    curve = child_text(series, "curveType") or "A01"
    if curve not in ("A01", "A03"):
        raise ValueError(f"The curve type {quoted(curve)} is not known here. Use A01 or A03.")
    sequence = child_text(series, "classificationSequence_AttributeInstanceComponent.position")
    for period in children(series, "Period"):
        start, end, step_s = _extent(period, limits)
        count = (end - start) // step_s
        points = _points(period, count, currency, power, findings)
        positions = sorted(points)
        if curve == "A01" and len(points) < count:
            absent = next(n for n in range(1, count + 1) if n not in points)
            raise ValueError(
                f"Position {absent} of the period from {format_utc(start)} is missing. Under "
                "curve type A01 every position must be given."
            )
        if 1 not in points:
            findings.tally("A period begins without a price, which stays missing", line_of(period))
        for position, following in pairwise([*positions, count + 1]):
            cents, line = points[position]
            yield (
                (_whole_number(sequence or "1"), step_s),
                DayAhead(
                    zone=zone,
                    start=start + (position - 1) * step_s,
                    end=start + (following - 1) * step_s,
                    price_cents=cents,
                    origin=Origin(findings.file, line),
                ),
            )


def _extent(period: "Element", limits: Limits) -> tuple[int, int, int]:
    """Return a period's start, end and resolution in seconds."""
    start, end = (
        parse_stamp(child_text(period, "timeInterval", edge)).instants(None, UTC)[0]
        for edge in ("start", "end")
    )
    resolution = child_text(period, "resolution")
    if resolution not in _RESOLUTIONS_S:
        known = listed(_RESOLUTIONS_S, "or")
        raise ValueError(f"The resolution {quoted(resolution)} is not known here. Use {known}.")
    step_s = _RESOLUTIONS_S[resolution]
    if end <= start or start % QUARTER_S or (end - start) % step_s:
        raise ValueError(
            f"The period from {format_utc(start)} to {format_utc(end)} must start on a quarter "
            f"and last one or more whole steps of {resolution}."
        )
    if end - start > limits.interval_days * DAY_S:
        raise ValueError(interval_too_long(limits))
    return start, end, step_s


def _points(
    period: "Element", count: int, currency: str, power: int, findings: Findings
) -> dict[int, tuple[int, int | None]]:
    """Return each position's price in cents, and its line."""
    points: dict[int, tuple[int, int | None]] = {}
    for point in children(period, "Point"):
        position, line = _whole_number(child_text(point, "position")), line_of(point)
        if not 1 <= position <= count:
            findings.tally("A position outside its period is not used", line)
            continue
        try:
            figure = parse_figure(child_text(point, _PRICE.name), _PRICE, currency, power)
            cents, rounded = scale(figure, _PRICE, "." if figure.doubt == "." else "")
        except ValueError as error:
            findings.refuse(str(error), line, _PRICE.name)
            cents, rounded = 0, False
        if rounded:
            findings.tally(rounding_note(_PRICE), line, _PRICE.name)
        earlier_cents, earlier_line = points.setdefault(position, (cents, line))
        if earlier_cents != cents:
            message = f"Position {position} has another price in row {earlier_line}. Keep one."
            findings.refuse(message, line, _PRICE.name)
    return points


def _whole_number(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise ValueError(f"{quoted(text)} is not a position. Give a whole number from 1.")
    return int(text)


def _best(ranked: list[tuple[_Rank, DayAhead]], findings: Findings) -> Iterator[DayAhead]:
    """Yield each price for the quarters that no better series covers."""
    last_quarter = max((price.end for _, price in ranked), default=0) // QUARTER_S
    covered = {zone: bytearray(last_quarter) for zone in {price.zone for _, price in ranked}}
    count = 0
    for _, group in groupby(sorted(ranked, key=lambda pair: pair[0]), key=lambda pair: pair[0]):
        kept = []
        for _, price in group:
            parts = list(_uncovered(price, covered[price.zone]))
            if parts != [price]:
                message = "Where series overlap, sequence 1 and then the finer resolution is used"
                findings.tally(message, price.origin.row)
            kept += parts
            count += len(parts)
            if count > _MAX_PRICES:
                findings.refuse(f"The series pass the limit of {_MAX_PRICES:,} prices. Split them.")
                return
        for price in kept:
            low, high = price.start // QUARTER_S, price.end // QUARTER_S
            covered[price.zone][low:high] = b"\1" * (high - low)
        yield from kept


def _uncovered(price: DayAhead, covered: bytearray) -> Iterator[DayAhead]:
    high, last = price.start // QUARTER_S, price.end // QUARTER_S
    while (low := covered.find(0, high, last)) >= 0:
        high = covered.find(1, low, last)
        high = last if high < 0 else high
        yield replace(price, start=low * QUARTER_S, end=high * QUARTER_S)
