"""The energy that reserves move in a BRP's position (IMB-1)."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from settlement import activated
from settlement.basis.rows import Activation, Energy
from settlement.case import Case
from settlement.charges.fcr import FcrEnergy
from settlement.codes import ActivationKind, EnergyKind, Reserve, Side
from settlement.periods import period_start
from settlement.rulebook import Rulebook

_RAMPED_KINDS = (ActivationKind.SCHEDULED, ActivationKind.DIRECT)


class Adjustment(NamedTuple):
    brp: str
    zone: str
    start: int
    wh: int
    """Positive for up-regulation."""
    bsp: str
    subject: str
    side: Side | None


def adjustments(case: Case, fcr: Iterable[FcrEnergy]) -> Iterator[Adjustment]:
    """Yield those of the settled periods."""
    for activation in case.performed():
        zone, sign = activation.zone, activation.product.direction.sign
        method, energies = _energies(case, activation)
        subject = f"Activation {activation.id}, {method}"
        for brp, instant, wh in energies:
            if case.is_settled(zone, instant):
                start = period_start(instant, case.rulebook.period_s)
                yield Adjustment(
                    brp, zone, start, sign * wh, activation.bsp, subject, activation.side
                )
    for plan, quarter, _, _, wh in fcr:
        subject = f"{plan.product.label} plan"
        yield Adjustment(plan.brp, plan.zone, quarter, wh, plan.bsp, subject, None)


def _energies(case: Case, activation: Activation) -> tuple[str, list[tuple[str, int, int]]]:
    rulebook, brp = case.rulebook, activation.brp
    if rulebook.adjusts_by_deliveries and (reports := case.deliveries.get(activation.id)):
        return "as delivered", [
            (report.brp, *part) for report in reports for part in activated.delivered_wh(report)
        ]
    mfrr = activation.product.reserve is Reserve.MFRR
    if rulebook.ramps and mfrr and activation.kind in _RAMPED_KINDS:
        return "along its ramps", [(brp, *part) for part in activated.ramped_wh(activation)]
    return "as a block", [
        (brp, period, activated.block_wh(activation, period, rulebook.period_s))
        for period in case.periods(activation)
    ]


def as_energy(moved: Iterable[Adjustment], rulebook: Rulebook) -> list[Energy]:
    """Sum adjustments per period into the rows of `energy.csv` that have the same effect."""
    sums: dict[tuple[str, str, EnergyKind, int], int] = {}
    for adjustment in moved:
        kinds = [EnergyKind.ADJUSTMENT]
        if rulebook.plans_production and adjustment.side is Side.PRODUCTION:
            kinds.append(EnergyKind.PRODUCTION_PLAN)
        for kind in kinds:
            key = (adjustment.brp, adjustment.zone, kind, adjustment.start)
            sums[key] = sums.get(key, 0) + adjustment.wh
    return [Energy(*key, key[3] + rulebook.period_s, wh) for key, wh in sorted(sums.items())]
