"""Narrows a large problem to the bids near the margin, without giving up the proof.

Each cell gets two edges: freely divisible one-hour bids a few places below and above the price of
the linear relaxation. Bids beyond the edges are settled, as won or lost. In their stead the cell
may buy more at the upper edge's price and give back at the lower edge's. That is never dearer than
what the settled bids could do, so a bound on the narrow problem is a bound on the whole.
"""

from typing import NamedTuple

import numpy as np

from settlement.clearing.model import Allowance, Model
from settlement.clearing.problem import NO_GROUP, Problem, Selection
from settlement.clearing.solver import Floats, Mask
from settlement.money import Ints


class _Edges(NamedTuple):
    cells: Ints
    """Those that have an edge on this side."""
    bids: Ints


class Narrowed:
    def __init__(self, problem: Problem, allowance: Allowance, prices: Floats, depth: int) -> None:
        """The edges lie `depth` freely divisible bids away from each cell's price."""
        self._problem = problem
        self._upper, self._lower = (_edges(problem, prices, depth, side) for side in (1, -1))
        lost = _beyond(problem, self._upper, 1)
        won = _beyond(problem, self._lower, -1) & ~_has_rival(problem, ~lost)
        settled = problem.size * won
        self.model = Model(problem, ~(lost | won), settled, allowance)
        self._bought = self._stand_in(self._upper, problem.supply(problem.size * lost), 1)
        self._returned = self._stand_in(self._lower, problem.supply(settled), -1)

    def costs(self) -> Floats:
        costs = self.model.costs()
        costs[self._bought] = self._problem.price[self._upper.bids]
        costs[self._returned] = -self._problem.price[self._lower.bids]
        return costs

    def selection(self, values: Floats) -> Selection | None:
        """None where the answer leans on more than the edges' own volume."""
        selection, whole = self.model.selection(values), np.rint(values).astype(np.int64)
        selection.won[self._upper.bids] += whole[self._bought]
        selection.won[self._lower.bids] -= whole[self._returned]
        is_real = ((selection.won >= 0) & (selection.won <= self._problem.size)).all()
        return selection if is_real else None

    def _stand_in(self, edges: _Edges, steps: Ints, sign: int) -> Ints:
        columns = self.model.program.add_columns(steps[edges.cells])
        self.model.program.put(self.model.cover_rows[edges.cells], columns, sign)
        return columns


def _edges(problem: Problem, prices: Floats, depth: int, side: int) -> _Edges:
    distance = side * (problem.price - prices[problem.first_cell])
    is_plain = (problem.length == 1) & (problem.least == 1) & (problem.group == NO_GROUP)
    bids = np.flatnonzero(is_plain & (distance > 0.5))
    bids = bids[np.lexsort((distance[bids], problem.first_cell[bids]))]
    cells, firsts, counts = np.unique(
        problem.first_cell[bids], return_index=True, return_counts=True
    )
    return _Edges(cells[counts >= depth], bids[firsts[counts >= depth] + depth - 1])


def _beyond(problem: Problem, edges: _Edges, side: int) -> Mask:
    """Tell the bids whose price is at or past the edges' prices, taken over all their hours."""
    prices, has_edge = np.zeros_like(problem.need), np.zeros_like(problem.need)
    prices[edges.cells], has_edge[edges.cells] = problem.price[edges.bids], 1
    distance = side * (problem.price * problem.length - problem.over_hours(prices))
    beyond: Mask = (problem.over_hours(has_edge) == problem.length) & (distance >= 0)
    return beyond


def _has_rival(problem: Problem, alive: Mask) -> Mask:
    groups, counts = np.unique(problem.group[alive], return_counts=True)
    return np.isin(problem.group, groups[(counts > 1) & (groups != NO_GROUP)])
