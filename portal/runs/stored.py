"""The stored form of a run's prices and a statement's lines: compressed JSON with a version."""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from settlement.codes import Charge, Direction, Product
from settlement.lines import Line, Step
from settlement.periods import period_start
from settlement.prices.period import PeriodPrice, Prices

_FORMAT = 1


class AdjustmentPart(NamedTuple):
    """One part of a BRP's adjustment in a period, as far as the BRP may see it."""

    zone: str
    start: int
    label: str
    wh: int


@dataclass(frozen=True, slots=True)
class Details:
    lines: list[Line]
    adjustments: list[AdjustmentPart]

    def amounts_cents(self, period_s: int) -> dict[tuple[str, Charge], dict[int, int]]:
        """Sum the lines by zone and charge, and then by period."""
        sums: dict[tuple[str, Charge], dict[int, int]] = defaultdict(lambda: defaultdict(int))
        for line in self.lines:
            sums[line.zone, line.charge][period_start(line.start, period_s)] += line.amount_cents
        return sums


def _pack(**content: object) -> bytes:
    text = json.dumps({"format": _FORMAT, **content}, separators=(",", ":"))
    return zlib.compress(text.encode(), level=3)


def _unpack(packed: bytes | memoryview) -> Any:
    return json.loads(zlib.decompress(packed))


def pack_details(lines: Iterable[Line], adjustments: Iterable[AdjustmentPart]) -> bytes:
    return _pack(
        lines=[
            [
                *(line.zone, line.charge, line.product, line.start, line.quantity),
                None if line.price_cents is None else str(line.price_cents),
                *(line.amount_cents, line.rule, line.subject, line.steps, line.parameters),
            ]
            for line in lines
        ],
        adjustments=sorted(adjustments),
    )


def _line(party: str, stored: list[Any]) -> Line:
    zone, charge, product, start, quantity, price, amount, rule, subject, steps, parameters = stored
    return Line(
        party=party,
        zone=zone,
        charge=Charge(charge),
        product=product and Product(product),
        start=start,
        quantity=quantity,
        price_cents=None if price is None else Fraction(price),
        amount_cents=amount,
        rule=rule,
        subject=subject,
        steps=tuple(Step(*step) for step in steps),
        parameters=tuple(parameters),
    )


def unpack_details(packed: bytes | memoryview, party: str) -> Details:
    content = _unpack(packed)
    lines = [_line(party, stored) for stored in content["lines"]]
    lines.sort(key=lambda line: (line.start, line.zone))
    return Details(lines, [AdjustmentPart(*part) for part in content["adjustments"]])


def pack_prices(prices: Prices) -> bytes:
    return _pack(prices=[price._asdict() for price in prices.values()])


def unpack_prices(packed: bytes | memoryview) -> Prices:
    prices = (
        PeriodPrice(
            **fields
            | {
                "direction": Direction(fields["direction"]),
                "parameters": tuple(fields["parameters"]),
            }
        )
        for fields in _unpack(packed)["prices"]
    )
    return {(price.zone, price.start): price for price in prices}
