"""One imbalance at one price (IMB-2)."""

from collections.abc import Iterable, Iterator

import numpy as np

from settlement.case import Case
from settlement.charges.positions import Positions
from settlement.codes import Charge, EnergyKind
from settlement.faults import Origin
from settlement.lines import LineBlock, Term
from settlement.money import Ints, amounts_cents
from settlement.prices.period import Prices

Terms = tuple[tuple[str, str, EnergyKind], ...]

PRODUCTION: Terms = (("+", "production", EnergyKind.PRODUCTION),)
ALL_BUT_PRODUCTION: Terms = (
    ("-", "consumption", EnergyKind.CONSUMPTION),
    ("+", "purchases", EnergyKind.PURCHASE),
    ("-", "sales", EnergyKind.SALE),
    ("+", "grid-area imbalance", EnergyKind.GRID_AREA_IMBALANCE),
    ("-", "adjustment", EnergyKind.ADJUSTMENT),
)


def per_cell(positions: Positions, per_settled_period: Iterable[int]) -> Ints:
    return np.fromiter(per_settled_period, dtype=np.int64)[positions.slot]


def net_wh(positions: Positions, terms: Terms) -> Ints:
    total = np.zeros(len(positions.start), dtype=np.int64)
    for operator, _, kind in terms:
        total += positions.wh(kind) if operator == "+" else -positions.wh(kind)
    return total


def imbalance_block(
    case: Case,
    positions: Positions,
    terms: Terms,
    *,
    charge: Charge,
    rule: str,
    price_cents: Ints,
    price_label: str = "imbalance price",
) -> LineBlock:
    wh = net_wh(positions, terms)
    return LineBlock(
        charge=charge,
        rule=rule,
        subject="Position",
        price_label=price_label,
        price_unit=case.rulebook.unit("/MWh"),
        parties=positions.brps,
        party=positions.brp,
        zone=positions.zone,
        start=positions.start,
        terms=tuple(Term(operator, label, positions.wh(kind)) for operator, label, kind in terms),
        wh=wh,
        price_cents=price_cents,
        amount_cents=amounts_cents(wh, price_cents),
    )


def single_price_imbalances(case: Case, prices: Prices, quarters: Positions) -> Iterator[LineBlock]:
    terms = PRODUCTION + ALL_BUT_PRODUCTION
    if quarters.has(EnergyKind.PRODUCTION_PLAN, EnergyKind.POWER_PLAN).any():
        case.report.warn(
            f"Production and power plans are not used under {case.rulebook.key}.",
            Origin("energy.csv"),
            "kind",
        )
        quarters = quarters.where(quarters.has(*(kind for _, _, kind in terms)))
    price_cents = per_cell(quarters, (price.imbalance_cents for price in prices.values()))
    yield imbalance_block(
        case, quarters, terms, charge=Charge.IMBALANCE, rule="IMB-2", price_cents=price_cents
    )
