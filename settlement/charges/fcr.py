"""The energy that FCR delivers as the frequency moves (ENE-5)."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from settlement.basis.rows import FcrPlan
from settlement.case import Case
from settlement.codes import Charge, Direction, Product
from settlement.lines import Line, Step, factor_step, money_step, mw_step, mwh_step
from settlement.money import MEGA, amount_cents, format_exact, format_trimmed, round_half_away
from settlement.periods import format_local
from settlement.prices.period import Prices


class _Band(NamedTuple):
    """In microhertz: where the product rests, how far until it gives all, and its two ends."""

    rest: int
    full: int
    low: int
    high: int


_BANDS = {
    Product.FCR_N: _Band(50_000_000, 100_000, 49_900_000, 50_100_000),
    Product.FCR_D_UP: _Band(49_900_000, 400_000, 49_500_000, 49_900_000),
    Product.FCR_D_DOWN: _Band(50_100_000, 400_000, 50_100_000, 50_500_000),
}


class FcrEnergy(NamedTuple):
    plan: FcrPlan
    quarter: int
    microhertz: int
    share: Fraction
    wh: int


def fcr_energies(case: Case) -> Iterator[FcrEnergy]:
    for plan in case.basis.fcr_plans:
        band = _BANDS[plan.product]
        for quarter in case.quarters(plan):
            if not case.is_settled(plan.zone, quarter):
                continue
            if (frequency := case.frequency.get((quarter,))) is None:
                case.report.refuse(
                    f"The plan needs the mean frequency at {format_local(quarter)}. "
                    "Give it in frequency.csv.",
                    plan.origin,
                    "start",
                    "ENE-5",
                )
                break
            clamped = min(max(frequency.microhertz, band.low), band.high)
            share = Fraction(band.rest - clamped, band.full)
            wh = round_half_away(plan.w * share / 4)
            yield FcrEnergy(plan, quarter, frequency.microhertz, share, wh)


def _share_label(microhertz: int) -> str:
    band = _BANDS[Product.FCR_N]
    if not band.low <= microhertz <= band.high:
        return "share in use (all of it outside 49.9 to 50.1 Hz)"
    return f"share in use: (50 - {format_trimmed(microhertz)}) / 0.1"


def fcr_lines(case: Case, prices: Prices, energies: list[FcrEnergy]) -> Iterator[Line]:
    for plan, quarter, microhertz, share, wh in energies:
        if plan.product is not Product.FCR_N or not wh:
            continue
        direction = Direction.of(wh)
        price = prices[plan.zone, quarter].of(direction)
        yield Line(
            party=plan.bsp,
            zone=plan.zone,
            charge=Charge.ENERGY,
            product=plan.product,
            start=quarter,
            quantity=wh,
            price_cents=price,
            amount_cents=amount_cents(wh, price),
            rule="ENE-5",
            subject="FCR plan",
            steps=(
                Step("", "mean frequency", format_exact(Fraction(microhertz, MEGA), 2), "Hz"),
                mw_step("", "planned", plan.w),
                factor_step("x", _share_label(microhertz), share),
                Step("x", "length of a quarter", "0.25", "h"),
                mwh_step("=", "energy", wh),
                money_step("x", f"{direction} price", price, case.rulebook.unit("/MWh")),
            ),
        )
