"""The lines of an invoice, from the days that it bills (INV-2, INV-3, RUN-2)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from settlement.billing.sums import IMBALANCES, LineSum, VolumesWh
from settlement.billing.vat import Vat
from settlement.codes import Charge, EnergyKind, Product
from settlement.money import MEGA, amount_cents

SETTLEMENT, FEE = "settlement", "fee"
VOLUME_FEE, IMBALANCE_FEE, WEEKLY_FEE = "volume_fee", "imbalance_fee", "weekly_fee"
FEE_LABELS = {
    VOLUME_FEE: "Fee on production and consumption",
    IMBALANCE_FEE: "Fee on imbalance",
    WEEKLY_FEE: "Weekly fee",
}
_METERED = (EnergyKind.PRODUCTION, EnergyKind.CONSUMPTION)
_ORDER = {code: number for number, code in enumerate([*Charge, *FEE_LABELS])}


class Settled(NamedTuple):
    """What one run gave a party, with the rates of the fees that are billed on it."""

    statement_id: int
    currency: str
    sums: Sequence[LineSum]
    volumes_wh: VolumesWh
    fee_cents: Mapping[str, int]


class BilledDay(NamedTuple):
    """A day is billed as its run, less the run that was billed before."""

    day: date
    corrects: date | None
    """The Monday of the day's own week, where that has been billed."""
    vat: Vat
    run_id: int
    settled: Settled | None
    earlier_run_id: int | None = None
    earlier: Settled | None = None


class Part(NamedTuple):
    """One day's share of a line. A fee is rounded for the line, so its parts have no amount."""

    day: str
    run_id: int
    statement_id: int | None
    earlier_run_id: int | None
    earlier_statement_id: int | None
    quantity: int
    amount_cents: int | None


class Heading(NamedTuple):
    """All that the periods of one line have in common."""

    role: str
    currency: str
    corrects: date | None
    kind: str
    code: str
    vat: Vat
    zone: str = ""
    product: str = ""
    is_sale: bool = True
    direction: int = 1
    price_cents: int | None = None

    @property
    def unit(self) -> str:
        if self.kind == FEE:
            return "week" if self.code == WEEKLY_FEE else "MWh"
        unit = Charge(self.code).quantity_unit
        return "MW·h" if unit == "MW" else unit

    @property
    def text(self) -> str:
        if self.kind == FEE:
            return FEE_LABELS[self.code]
        charge, way = Charge(self.code), ""
        if charge in IMBALANCES and self.direction:
            way = "surplus" if self.direction > 0 else "deficit"
            way += " at a negative price" if self.is_sale == (self.direction > 0) else ""
        product = Product(self.product).label if self.product else ""
        return ", ".join(filter(None, (charge.label, way, product, self.zone)))


class BilledLine(NamedTuple):
    heading: Heading
    quantity: int
    amount_cents: int
    parts: list[Part]


def charged_wh(volumes_wh: VolumesWh, sums: Iterable[LineSum]) -> dict[str, int]:
    """Return the energy on which each fee per MWh is charged."""
    return {
        VOLUME_FEE: sum(zone.get(kind, 0) for zone in volumes_wh.values() for kind in _METERED),
        IMBALANCE_FEE: sum(abs(s.quantity) for s in sums if s.charge in IMBALANCES),
    }


def _entries(day: BilledDay, settled: Settled) -> Iterator[tuple[Heading, int, int]]:
    for found in settled.sums:
        heading = Heading(
            *(found.role, settled.currency, day.corrects, SETTLEMENT, found.charge, day.vat),
            *(found.zone, found.product, found.is_sale, found.direction),
        )
        yield heading, abs(found.quantity), found.amount_cents
    for fee, wh in charged_wh(settled.volumes_wh, settled.sums).items():
        if rate := settled.fee_cents[fee]:
            heading = Heading("brp", settled.currency, day.corrects, FEE, fee, day.vat)
            yield heading._replace(price_cents=rate), wh, 0


def _parts(day: BilledDay) -> Iterator[tuple[Heading, Part]]:
    nets: dict[Heading, list[int]] = defaultdict(lambda: [0, 0])
    for sign, settled in ((1, day.settled), (-1, day.earlier)):
        for heading, quantity, cents in _entries(day, settled) if settled else ():
            nets[heading][0] += sign * quantity
            nets[heading][1] += sign * cents
    now, before = (one.statement_id if one else None for one in (day.settled, day.earlier))
    source = (day.day.isoformat(), day.run_id, now, day.earlier_run_id, before)
    for heading, (quantity, cents) in nets.items():
        if quantity or cents:
            yield heading, Part(*source, quantity, None if heading.kind == FEE else cents)


def billed_lines(days: Iterable[BilledDay]) -> list[BilledLine]:
    """Return one party's lines, for all its roles and currencies."""
    parts: dict[Heading, list[Part]] = defaultdict(list)
    for day in days:
        for heading, part in _parts(day):
            parts[heading].append(part)
    lines = []
    for heading, own in parts.items():
        quantity = sum(part.quantity for part in own)
        cents = sum(part.amount_cents or 0 for part in own)
        if heading.price_cents is not None:
            cents = -amount_cents(quantity, heading.price_cents)
        if quantity or cents:
            lines.append(BilledLine(heading, quantity, cents, own))
    return lines


def weekly_fee_line(rate_cents: int, vat: Vat) -> BilledLine:
    heading = Heading("brp", "EUR", None, FEE, WEEKLY_FEE, vat, price_cents=rate_cents)
    return BilledLine(heading, MEGA, -rate_cents, [])


def in_order(lines: Iterable[BilledLine]) -> list[BilledLine]:
    """The week's own lines, and then each corrected week's."""

    def place(line: BilledLine) -> tuple[object, ...]:
        head = line.heading
        what = (_ORDER[head.code], head.product, head.zone, head.direction)
        return (head.corrects or date.min, *what, head.price_cents or 0, head.vat)

    return sorted(lines, key=place)
