"""Production, consumption and power imbalances, each at its own price (IMB-3, IMB-4)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from settlement.case import Case
from settlement.charges.capacity import PAID_BY_PARTY
from settlement.charges.imbalance import (
    ALL_BUT_PRODUCTION,
    PRODUCTION,
    Terms,
    imbalance_block,
    net_wh,
    per_cell,
)
from settlement.charges.positions import Positions
from settlement.codes import ZONES, Charge, Direction, EnergyKind, EventKind
from settlement.lines import Line, LineBlock, money_step, mwh_step
from settlement.money import MEGA, Ints, amount_cents, format_cents, sign
from settlement.prices.period import PeriodPrice, Prices

_PLAN = EnergyKind.PRODUCTION_PLAN
_PRODUCTION_SIDE: Terms = (*PRODUCTION, ("-", "plan with activations", _PLAN))
_CONSUMPTION_SIDE: Terms = (("+", "plan with activations", _PLAN), *ALL_BUT_PRODUCTION)


def _deficit_cents(price: PeriodPrice) -> int:
    return price.imbalance_cents if price.direction is Direction.UP else price.day_ahead_cents


def _surplus_cents(price: PeriodPrice) -> int:
    return price.imbalance_cents if price.direction is Direction.DOWN else price.day_ahead_cents


def two_price_imbalances(
    case: Case, prices: Prices, quarters: Positions, *, power_zone: str
) -> Iterator[Line | LineBlock]:
    hours, hour_of_quarter = quarters.by_period()
    hours = replace(hours, start=per_cell(hours, (start for _, start in prices)))

    producing = hours.where(hours.has(EnergyKind.PRODUCTION, _PLAN))
    is_short = net_wh(producing, _PRODUCTION_SIDE) < 0
    for cells, price_of, label in (
        (
            is_short,
            _deficit_cents,
            "deficit price (the imbalance price in an up hour; else day-ahead)",
        ),
        (
            ~is_short,
            _surplus_cents,
            "surplus price (the imbalance price in a down hour; else day-ahead)",
        ),
    ):
        some = producing.where(cells)
        yield imbalance_block(
            case,
            some,
            _PRODUCTION_SIDE,
            charge=Charge.PRODUCTION_IMBALANCE,
            rule="IMB-3",
            price_label=label,
            price_cents=per_cell(some, map(price_of, prices.values())),
        )
    trading = hours.where(hours.has(*(kind for _, _, kind in _CONSUMPTION_SIDE)))
    yield imbalance_block(
        case,
        trading,
        _CONSUMPTION_SIDE,
        charge=Charge.CONSUMPTION_IMBALANCE,
        rule="IMB-3",
        price_cents=per_cell(trading, (price.imbalance_cents for price in prices.values())),
    )
    yield from _power_lines(case, prices, quarters, hours.wh(_PLAN)[hour_of_quarter], power_zone)


def _power_lines(
    case: Case, prices: Prices, quarters: Positions, hour_plan_wh: Ints, zone: str
) -> Iterator[Line]:
    dead_band_wh = int(case.parameters["power_dead_band"] * MEGA)
    metered, planned = quarters.wh(EnergyKind.PRODUCTION), quarters.wh(EnergyKind.POWER_PLAN)
    charged = (
        quarters.has(EnergyKind.POWER_PLAN)
        & (quarters.zone == ZONES.index(zone))
        & (np.abs(metered - planned) > dead_band_wh)
    )
    by_slot, unit = list(prices.values()), case.rulebook.unit("/MWh")
    columns = [quarters.brp, quarters.start, quarters.slot, metered, planned, hour_plan_wh]
    for brp, start, slot, metered_wh, planned_wh, plan_wh in np.stack(columns, 1)[charged].tolist():
        price = by_slot[slot]
        if case.event(zone, price.start) is EventKind.FORCE_MAJEURE:
            continue
        high, low = _unit_prices(case, price, 4 * metered_wh, 4 * planned_wh, plan_wh)
        unit_cents = max(0, high[1] - low[1])
        excess_wh = abs(metered_wh - planned_wh) - dead_band_wh
        yield Line(
            party=quarters.brps[brp],
            zone=zone,
            charge=Charge.POWER_IMBALANCE,
            product=None,
            start=start,
            quantity=sign(metered_wh - planned_wh) * excess_wh,
            price_cents=unit_cents,
            amount_cents=-amount_cents(excess_wh, unit_cents),
            rule="IMB-4",
            subject=f"Power plan ({_ranking(4 * metered_wh, 4 * planned_wh, plan_wh)})",
            parameters=("automatic_reserve_spread", "power_dead_band"),
            steps=(
                mwh_step("", "the hour's plan with activations", plan_wh),
                money_step("", *high, unit),
                money_step("-", *low, unit),
                money_step("=", "unit price (at least 0)", unit_cents, unit),
                mwh_step("", "production", metered_wh),
                mwh_step("-", "power plan", planned_wh),
                mwh_step("=", "deviation", metered_wh - planned_wh),
                mwh_step("", "size of the deviation", excess_wh + dead_band_wh),
                mwh_step("-", "dead band", dead_band_wh),
                mwh_step("=", "charged", excess_wh),
                money_step("x", "unit price", unit_cents, unit),
                PAID_BY_PARTY,
            ),
        )


def _ranking(metered_w: int, power_plan_w: int, hour_plan_w: int) -> str:
    """Name the order of the three mean powers, which decides the two prices."""
    powers = {"production": metered_w, "power plan": power_plan_w, "hour's plan": hour_plan_w}
    levels = sorted(set(powers.values()), reverse=True)
    return " > ".join(" = ".join(n for n, w in powers.items() if w == level) for level in levels)


def _unit_prices(
    case: Case, price: PeriodPrice, metered_w: int, power_plan_w: int, hour_plan_w: int
) -> tuple[tuple[str, int], tuple[str, int]]:
    """Return the two prices whose difference is the unit. Mean power compares without rounding."""
    spread = case.parameters.cents("automatic_reserve_spread")
    deficit = ("deficit price", _deficit_cents(price))
    surplus = ("surplus price", _surplus_cents(price))
    if metered_w > power_plan_w:
        automatic = (f"day-ahead price less {format_cents(spread)}", price.day_ahead_cents - spread)
        if power_plan_w >= hour_plan_w:
            return surplus, automatic
        return (deficit, surplus) if hour_plan_w < metered_w else (deficit, automatic)
    automatic = (f"day-ahead price plus {format_cents(spread)}", price.day_ahead_cents + spread)
    if power_plan_w <= hour_plan_w:
        return automatic, deficit
    return (deficit, surplus) if metered_w < hour_plan_w else (automatic, surplus)
