"""Chooses among selections that cost the same: fewest exchanges, least volume, earliest bids."""

import numpy as np

from settlement.clearing.model import Allowance, Model
from settlement.clearing.problem import NO_GROUP, Problem, Selection, totals
from settlement.clearing.solver import Clock, Mask

# Limits on the effort that, unlike a clock, give the same answer every time.
_MOST_TIED_BIDS = 2_000
_MOST_NODES = 200


def break_ties(
    problem: Problem, allowance: Allowance, selection: Selection, clock: Clock
) -> tuple[Selection, bool]:
    """Return a selection that costs no more, and whether the time limit cut this short."""
    tied = _tied(problem, selection)
    if tied.sum() > _MOST_TIED_BIDS:
        tied[:] = False
    if not tied.any() and not selection.flows.any():
        return selection, False
    model = Model(problem, tied, selection.won, allowance)
    values = model.values(selection)
    aims = (
        model.costs(),
        model.objective(np.zeros_like(problem.price), 1),
        model.objective(np.ones_like(problem.price), 0),
        model.objective(np.cumsum(tied), 0),
    )
    for objective in filter(np.any, aims):
        answer = model.program.minimise_whole(
            objective, clock, start=values, mip_max_nodes=_MOST_NODES
        )
        if answer.timed_out:
            return selection, True
        if answer.values is not None:
            values = answer.values
        if problem.cost(better := model.selection(values)) > problem.cost(selection):
            break  # The solver's tolerance has hidden a dearer step.
        selection = better
        model.program.hold(objective, float(objective @ values))
    return selection, False


def _tied(problem: Problem, selection: Selection) -> Mask:
    """Tell the free bids, and those that could trade volume with another at the same price."""
    bids, cells = problem.covered
    products = problem.product.max(initial=0) + 1
    keys = (problem.price * products + problem.product)[bids] * problem.hour_count
    _, peers, counts = np.unique(
        keys + problem.cell_hour[cells], return_inverse=True, return_counts=True
    )
    won, offered = (totals(peers, v[bids], len(counts)) for v in (selection.won, problem.size))
    tied: Mask = problem.price == 0
    tied[bids[((counts > 1) & (won > 0) & (won < offered))[peers]]] = True
    decided = problem.group[~tied & (selection.won > 0)]
    return tied & ~np.isin(problem.group, decided[decided != NO_GROUP])
