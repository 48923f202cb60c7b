"""Minimises one objective after another, each without giving up anything of those before.

Of thousands of bids only the few near the margin are in doubt. The relaxed program's reduced
costs say how much it would cost, at least, to move any other. So the search in whole steps is
among those that cost little to move, and is widened until none outside could do better.
"""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np

from settlement.clearing.solver import REMAINDER, Answer, Clock, Floats, Infeasible, Program
from settlement.money import Ints

_FIRST_CORE = 60
_WIDENING = 4
_LAST_RESORT_S = 5


class _OutOfTime(Exception):
    pass


class Search:
    def __init__(self, program: Program, nothing: Floats, totals: Ints, clock: Clock) -> None:
        """`nothing` is the solution that takes no bid, and `totals` the columns that sum bids."""
        self._whole_program, self._totals, self._clock = program, totals, clock
        self.program, self.best = program.fork(), nothing
        self.is_proven, self.is_costed = True, False

    def minimise(self, shares: Sequence[Floats], costs: Sequence[Floats]) -> None:
        """Minimise `shares` and then `costs`, in their order.

        The former weigh all bids alike, so reduced costs cannot narrow their search. But where
        there are many bids, they nearly always reach the bound of the relaxed program.
        """
        try:
            self._minimise_in_turn(shares, costs)
        except _OutOfTime:
            self.is_proven = False

    def settle_for(self, objective: Floats) -> None:
        """Where time ran out before any cost was weighed, take what a short, loose search finds."""
        answer = self._whole_program.minimise(objective, Clock(_LAST_RESORT_S), mip_rel_gap=1e-4)
        if answer.values is not None:
            self.best = np.rint(answer.values)

    def _minimise_in_turn(self, shares: Sequence[Floats], costs: Sequence[Floats]) -> None:
        try:
            for objective in shares:
                self._hold_at_bound(objective)
            self._minimise_near_the_margin(costs[0])
        except Infeasible:
            self.program = self._whole_program.fork()
            for objective in shares:
                self._keep(self._whole(self.program, objective, self.best), is_costed=False)
                self.program.hold(objective, float(objective @ self.best))
            self._minimise_near_the_margin(costs[0])
        for objective in costs[1:]:
            self._minimise_near_the_margin(objective, self.best)

    def _hold_at_bound(self, objective: Floats) -> None:
        relaxed = self._relaxed(objective)
        least = _whole_bound(
            self._relaxed(objective, self._totals) if len(self._totals) else relaxed
        )
        self.program = _narrowed(self.program, relaxed, least - relaxed.bound)
        self.program.hold(objective, least)

    def _minimise_near_the_margin(self, objective: Floats, known: Floats | None = None) -> None:
        relaxed = self._relaxed(objective)
        movable = self.program.lower < self.program.upper
        dearness = np.sort(np.abs(relaxed.column_duals[movable]))
        dearness = dearness[dearness > REMAINDER]
        least, core = _whole_bound(relaxed), _FIRST_CORE
        while known is None:
            reach = dearness[core] if core < len(dearness) else math.inf
            try:
                answer = self._whole(_narrowed(self.program, relaxed, reach), objective)
            except Infeasible:
                if reach == math.inf:
                    raise
                core = _WIDENING * max(core, 1, int(np.searchsorted(dearness, reach, "right")))
                continue
            self._keep(answer)
            known = self.best
            if objective @ known - relaxed.bound <= reach:
                least = round(float(objective @ known))
        if objective @ known > least:
            gap = float(objective @ known) - relaxed.bound
            self._keep(self._whole(_narrowed(self.program, relaxed, gap), objective, known))
        reached = float(objective @ self.best)
        self.program = _narrowed(self.program, relaxed, reached - relaxed.bound)
        self.program.hold(objective, reached)

    def _relaxed(self, objective: Floats, whole: Ints | None = None) -> Answer:
        relaxed = copy(self.program)
        relaxed.whole = np.zeros_like(relaxed.whole)
        if whole is not None:
            relaxed.whole[whole] = True
        answer = relaxed.minimise(objective, self._clock, presolve="off" if whole is None else "on")
        if answer.timed_out:
            raise _OutOfTime
        return answer

    def _whole(self, program: Program, objective: Floats, start: Floats | None = None) -> Answer:
        return program.minimise(objective, self._clock, start=start)

    def _keep(self, answer: Answer, *, is_costed: bool = True) -> None:
        if answer.values is not None:
            self.best, self.is_costed = np.rint(answer.values), is_costed
        if answer.timed_out:
            raise _OutOfTime


def _whole_bound(relaxed: Answer) -> int:
    return math.ceil(relaxed.bound - _slack(relaxed))


def _slack(relaxed: Answer) -> float:
    return 1_000 * REMAINDER + abs(relaxed.bound) * 1e-9


def _narrowed(program: Program, relaxed: Answer, reach: float) -> Program:
    """Return the program without the solutions that are surely over `reach` above the bound."""
    narrow, reach = program.fork(), reach + _slack(relaxed)
    for lower, upper, duals in (
        (narrow.lower, narrow.upper, relaxed.column_duals),
        (narrow.row_lower, narrow.row_upper, relaxed.row_duals),
    ):
        low, high = duals > REMAINDER, duals < -REMAINDER
        low, high = low & np.isfinite(lower), high & np.isfinite(upper)
        upper[low] = np.minimum(upper[low], lower[low] + np.floor(reach / duals[low]))
        lower[high] = np.maximum(lower[high], upper[high] - np.floor(reach / -duals[high]))
    return narrow
