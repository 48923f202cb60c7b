"""A BRP's plans, and the energy that they come to (POS-3)."""

from collections.abc import Sequence

from settlement.codes import Code, EnergyKind
from settlement.money import divide
from settlement.periods import HOUR_S, QUARTER_S

POWER_STEP_S = 300


class PlanKind(Code):
    """Each holds the mean W of its steps."""

    PRODUCTION = "production_plan"
    POWER = "power_plan"
    CONSUMPTION = "consumption_plan"

    @property
    def label(self) -> str:
        return {
            "production_plan": "Production plan",
            "power_plan": "Power plan",
            "consumption_plan": "Consumption plan",
        }[self]

    @property
    def step_s(self) -> int:
        return HOUR_S if self is PlanKind.PRODUCTION else POWER_STEP_S

    @property
    def period_s(self) -> int:
        """The length of the periods whose energy it gives."""
        return max(self.step_s, QUARTER_S)

    @property
    def settled_as(self) -> EnergyKind | None:
        """IMB-4 holds a power plan against metered production, so consumption stays out."""
        return None if self is PlanKind.CONSUMPTION else EnergyKind(self.value)


def planned_wh(kind: PlanKind, watts: Sequence[int | None]) -> list[int | None]:
    """Return the energy of each period, rounded once. One that lacks a step has no plan.

    >>> planned_wh(PlanKind.POWER, [12, 24, 36, 12, None, 12])
    [6, None]
    """
    count = kind.period_s // kind.step_s
    periods = (watts[first : first + count] for first in range(0, len(watts), count))
    return [
        None if None in steps else divide(sum(filter(None, steps)) * kind.step_s, HOUR_S)
        for steps in periods
    ]
