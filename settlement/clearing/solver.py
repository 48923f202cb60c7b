"""The one place that talks to HiGHS."""

import math
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from settlement.clearing.rows import ClearingFailed
from settlement.money import Ints

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

REMAINDER = 1e-6
"""A figure from the solver that is smaller than this is zero."""

_STATUS = highspy.HighsModelStatus
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "random_seed": 0,
    "mip_rel_gap": 0.0,
    # Every objective is whole, so a solution within less than 1 of the bound is the best.
    "mip_abs_gap": 0.9,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
}
_LARGE_ENTRY = 10_000
_LAZY_ROUNDS = 3


class Infeasible(ClearingFailed):
    """No solution lies within the bounds."""


class Clock:
    """The solver's time that is left, by its own run clock."""

    def __init__(self, limit_s: float | None = None) -> None:
        self.left_s = math.inf if limit_s is None else limit_s
        self._whole: Clock | None = None

    def share(self, parts: int) -> "Clock":
        """Return the clock of the next of `parts` searches. What it leaves goes to the rest."""
        part = Clock(self.left_s / parts)
        part._whole = self
        return part

    def spend(self, seconds: float) -> None:
        self.left_s = max(0.0, self.left_s - seconds)
        if self._whole:
            self._whole.spend(seconds)


@dataclass(frozen=True, slots=True)
class Answer:
    values: Floats | None
    """None where the search ended before it found a solution."""
    bound: float
    row_duals: Floats
    column_duals: Floats
    timed_out: bool

    @property
    def solution(self) -> Floats:
        if self.values is None:
            raise ClearingFailed("The solver found no solution, though there is one.")
        return self.values


class Program:
    """A linear program, built in blocks. Its bounds may be changed between runs."""

    def __init__(self) -> None:
        self.lower, self.upper = np.empty(0), np.empty(0)
        self.row_lower, self.row_upper = np.empty(0), np.empty(0)
        self.whole: Mask = np.empty(0, np.bool_)
        self._entries = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]

    def fork(self) -> "Program":
        """Return a copy that can be changed without changing this one."""
        other = Program()
        vars(other).update({name: part.copy() for name, part in vars(self).items()})
        return other

    def add_columns(self, upper: ArrayLike, *, whole: bool = False, lower: ArrayLike = 0) -> Ints:
        first, self.upper = len(self.upper), np.append(self.upper, upper)
        count = len(self.upper) - first
        self.lower = np.append(self.lower, np.broadcast_to(lower, count))
        self.whole = np.append(self.whole, np.broadcast_to(whole, count))
        return np.arange(first, first + count)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike) -> Ints:
        first, (lower, upper) = len(self.row_lower), np.broadcast_arrays(lower, upper)
        self.row_lower = np.append(self.row_lower, lower)
        self.row_upper = np.append(self.row_upper, upper)
        return np.arange(first, len(self.row_lower))

    def put(self, rows: ArrayLike, columns: ArrayLike, factors: ArrayLike) -> None:
        """No place may be given twice."""
        row, column, factor = map(np.ravel, np.broadcast_arrays(rows, columns, factors))
        self._entries.append((row.astype(np.int64), column.astype(np.int64), factor.astype(float)))

    def hold(self, objective: Floats, most: float) -> None:
        """Keep an objective that has been minimised from growing again."""
        columns = np.flatnonzero(objective)
        self.put(self.add_rows(-np.inf, most), columns, objective[columns])

    def objective(self, *terms: tuple[Ints, ArrayLike]) -> Floats:
        costs = np.zeros(len(self.upper))
        for columns, factors in terms:
            costs[columns] = factors
        return costs

    def minimise_whole(
        self, objective: Floats, clock: Clock | None = None, **options: Any
    ) -> Answer:
        """Find a solution that is whole in every column.

        Most columns come out whole by themselves, and HiGHS is ten times slower when told that
        they must. So it is told only of those that did not.
        """
        bound, rounds = -math.inf, 0
        while True:
            answer = self.minimise(objective, clock, **options)
            answer = replace(answer, bound=(bound := max(bound, answer.bound)))
            if answer.values is None:
                return answer
            rounded = np.rint(answer.values)
            broken = (np.abs(answer.values - rounded) > REMAINDER) & ~self.whole
            if not broken.any():
                return replace(answer, values=rounded)
            rounds += 1
            self.whole |= broken | (rounds >= _LAZY_ROUNDS)

    def minimise(
        self,
        objective: Floats,
        clock: Clock | None = None,
        *,
        offset: float = 0,
        start: Floats | None = None,
        **options: Any,
    ) -> Answer:
        """Without a clock the run goes on to its end."""
        if not len(objective):
            if (self.row_lower > 0).any():
                raise ClearingFailed("There is nothing to cover the demand with.")
            return Answer(objective, offset, np.zeros(len(self.row_lower)), objective, False)
        if clock and not clock.left_s:
            return Answer(None, -math.inf, np.empty(0), np.empty(0), True)
        highs = self._load(objective, offset, options | {"time_limit": (clock or Clock()).left_s})
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.run()
        if clock:
            clock.spend(highs.getRunTime())
        status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit):
            failure = Infeasible if status == _STATUS.kInfeasible else ClearingFailed
            raise failure(f"The solver ended with: {highs.modelStatusToString(status)}.")
        bound = info.objective_function_value if status == _STATUS.kOptimal else -math.inf
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return Answer(
            np.array(solution.col_value) if found or status == _STATUS.kOptimal else None,
            info.mip_dual_bound if self.whole.any() else bound,
            np.array(solution.row_dual),
            np.array(solution.col_dual),
            status == _STATUS.kTimeLimit,
        )

    def _load(self, objective: Floats, offset: float, options: dict[str, Any]) -> highspy.Highs:
        rows, columns, factors = map(np.concatenate, zip(*self._entries, strict=True))
        order = np.argsort(columns, kind="stable")
        starts = np.searchsorted(columns[order], np.arange(len(objective)))
        if np.abs(factors).max(initial=0) > _LARGE_ENTRY:
            # Else a switch that is nearly off could still carry a whole step.
            options = {"mip_feasibility_tolerance": 1e-8} | options
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in (_OPTIONS | options).items():
            highs.setOptionValue(name, value)
        highs.passModel(
            len(objective),
            len(self.row_lower),
            len(factors),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            offset,
            objective,
            self.lower,
            self.upper,
            self.row_lower,
            self.row_upper,
            starts.astype(np.int32),
            rows[order].astype(np.int32),
            factors[order],
            self.whole.astype(np.int32),
        )
        return highs
