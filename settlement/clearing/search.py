"""Finds one problem's cheapest selection (CLR-1), and proves how near to the best it is."""

import math
from typing import NamedTuple

import numpy as np

from settlement.clearing.arrival import put_in_order
from settlement.clearing.coverage import best_coverage
from settlement.clearing.margin import Narrowed
from settlement.clearing.model import Allowance, Model
from settlement.clearing.problem import NO_GROUP, Problem, Selection
from settlement.clearing.rows import ClearingFailed
from settlement.clearing.solver import REMAINDER, Answer, Clock, Floats
from settlement.clearing.ties import break_ties

_FIRST_DEPTH = 3
_ROUNDING_ERROR = 1e-12


class Found(NamedTuple):
    selection: Selection
    bound: int
    timed_out: bool
    allowance: Allowance


def search(problem: Problem, gap: float, clock: Clock) -> Found:
    """`gap` is the share of the cost that may stay unproven."""
    allowance, everything = best_coverage(problem)
    found = _cheapest(problem, allowance, everything, gap, clock)
    selection, timed_out = put_in_order(problem, found.selection), found.timed_out
    if not timed_out:
        selection, timed_out = break_ties(problem, allowance, selection, clock)
    selection = put_in_order(problem, selection)
    return Found(selection, min(found.bound, problem.cost(selection)), timed_out, allowance)


def _cheapest(
    problem: Problem, allowance: Allowance, everything: Selection, gap: float, clock: Clock
) -> Found:
    all_open = np.ones(len(problem.size), np.bool_)
    linear = Model(problem, all_open, everything.won, allowance, linear=True)
    relaxed = linear.program.minimise(linear.costs(), presolve="off")
    prices, bound = relaxed.row_duals[linear.cover_rows], _proven(relaxed)
    depth = _FIRST_DEPTH if gap else len(problem.size) + 1
    while True:
        narrowed = Narrowed(problem, allowance, prices, depth)
        model = narrowed.model
        answer = model.program.minimise_whole(
            narrowed.costs(), clock, offset=model.settled_cost, mip_rel_gap=gap
        )
        bound = max(bound, _proven(answer)) if math.isfinite(answer.bound) else bound
        selection = None if answer.values is None else narrowed.selection(answer.values)
        if answer.timed_out:
            rounded = _rounded_up(problem, allowance, linear.volumes(relaxed.solution))
            choices = [put_in_order(problem, s) for s in (selection, rounded, everything) if s]
            return Found(min(choices, key=problem.cost), bound, True, allowance)
        if selection:
            return Found(selection, bound, False, allowance)
        depth *= 2


def _rounded_up(problem: Problem, allowance: Allowance, volumes: Floats) -> Selection | None:
    """Make a selection of the linear relaxation, for a search that has run out of time."""
    steps = np.ceil(volumes - REMAINDER).astype(np.int64)
    won = np.where(steps > 0, np.maximum(steps, problem.least), 0)
    # Where parts of several bids of a group were taken, the largest of them covers for all.
    won = np.where(problem.group == NO_GROUP, won, problem.largest_of_groups(steps > 0))
    model = Model(problem, np.zeros(len(won), np.bool_), won, allowance)
    try:
        return model.selection(model.program.minimise_whole(model.costs()).solution)
    except ClearingFailed:  # The relaxation may have split a border's last MW between products.
        return None


def _proven(answer: Answer) -> int:
    """Costs are whole, so a bound may be rounded up once the solver's own error is allowed for."""
    return math.ceil(answer.bound - min(0.05, 1e-3 + abs(answer.bound) * _ROUNDING_ERROR))
