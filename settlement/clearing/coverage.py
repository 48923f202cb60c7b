"""The first two aims of CLR-1: the least shortage, and then the least use beyond the shares.

More supply never harms either, so they are found with every bid taken, and of each group the
largest. That leaves only the exchanges to choose, and each hour reaches its own least whatever the
others do.
"""

import numpy as np

from settlement.clearing.model import Allowance, Model
from settlement.clearing.problem import NO_GROUP, Problem, Selection


def best_coverage(problem: Problem) -> tuple[Allowance, Selection]:
    """Return what cannot be avoided, and a selection that keeps within it at any cost."""
    won = np.where(problem.group == NO_GROUP, problem.size, problem.largest_of_groups(True))
    model = Model(problem, np.zeros(len(won), np.bool_), won, None)
    program = model.program
    values = model.values(Selection(won, np.zeros_like(problem.toll)))
    if len(model.flows) and values.any():
        for columns in (model.shortages, model.beyond, model.flows):
            objective = program.objective((columns, 1))
            values = program.minimise_whole(objective).solution
            program.hold(objective, float(objective @ values))
    return model.used(values), model.selection(values)
