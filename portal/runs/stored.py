"""The stored form of a run's prices and a statement's lines: compressed JSON with a version."""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from settlement.codes import ZONES, Charge, Direction, Product
from settlement.lines import Line, LineBlock, Step
from settlement.money import CENT_DECIMALS, MEGA_DECIMALS
from settlement.periods import period_start
from settlement.prices.period import PeriodPrice, Prices
from settlement.writing.matrices import (
    Bytes,
    fixed,
    joined,
    parts,
    table,
    text_of,
    unless_zero,
    whole,
)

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


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _pack(**written: bytes) -> bytes:
    """Equal content must always give equal bytes: their digest tells if a statement changed."""
    members = b"".join(b',"%s":%s' % (name.encode(), text) for name, text in written.items())
    return zlib.compress(b'{"format":%d%s}' % (_FORMAT, members), level=3)


def _unpack(packed: bytes | memoryview) -> Any:
    return json.loads(zlib.decompress(packed))


def pack_details(
    lines: Iterable[Line], adjustments: Iterable[AdjustmentPart], written: Iterable[bytes] = ()
) -> bytes:
    """`written` holds further lines, from `write_block`."""
    own = [
        [
            *(line.zone, line.charge, line.product, line.start, line.quantity),
            None if line.price_cents is None else str(line.price_cents),
            *(line.amount_cents, line.rule, line.subject, line.steps, line.parameters),
        ]
        for line in lines
    ]
    listed = b",".join(filter(None, [_json(own)[1:-1].encode(), *written]))
    return _pack(lines=b"[%s]" % listed, adjustments=_json(sorted(adjustments)).encode())


def _step(operator: str, label: str, value: Bytes, unit: str) -> list[Bytes | str]:
    return [f'[{_json(operator)},{_json(label)},"', value, f'",{_json(unit)}]']


def write_block(block: LineBlock) -> Iterator[tuple[str, bytes]]:
    """Yield runs of one party's lines as `pack_details` writes them, without making each line."""
    zones = table([_json(zone) for zone in ZONES])
    for part in parts(len(block)):
        wh, price_cents, party = block.wh[part], block.price_cents[part], block.party[part]
        pieces: list[Bytes | str] = [
            *(",[", zones[block.zone[part]], f",{_json(block.charge)},null,"),
            *(whole(block.start[part]), ",", whole(wh), ',"', whole(price_cents), '",'),
            *(whole(block.amount_cents[part]), f",{_json(block.rule)},{_json(block.subject)},["),
        ]
        for operator, label, term_wh in block.terms:
            if (own := term_wh[part]).any():
                step = _step(operator, label, fixed(own, MEGA_DECIMALS), "MWh")
                pieces.append(unless_zero(own, [*step, ","]))
        pieces += [*_step("=", block.sum_label, fixed(wh, MEGA_DECIMALS), "MWh"), ","]
        pieces += _step("x", block.price_label, fixed(price_cents, CENT_DECIMALS), block.price_unit)
        matrix = joined([*pieces, "],[]]"], len(wh))
        for first, end in pairwise([0, *(np.flatnonzero(np.diff(party)) + 1), len(party)]):
            yield block.parties[party[first]], text_of(matrix[first:end])[1:]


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
    return _pack(prices=_json([price._asdict() for price in prices.values()]).encode())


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
