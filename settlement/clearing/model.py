"""A problem as a mixed-integer program in which some bids are open and the rest are settled."""

from typing import NamedTuple

import numpy as np

from settlement.clearing.problem import NO_GROUP, Problem, Selection, spread, totals
from settlement.clearing.solver import Floats, Mask, Program
from settlement.money import Ints


class Allowance(NamedTuple):
    """By hour, the most that may be short, and the most that may pass the ordinary shares."""

    shortage: Ints
    beyond: Ints


class Model:
    """A bid's volume is its minimum times a switch, plus a rest that needs the switch on.

    A divisible bid outside groups has no switch, and an indivisible one no rest.
    """

    def __init__(
        self,
        problem: Problem,
        is_open: Mask,
        settled: Ints,
        allowance: Allowance | None,
        *,
        linear: bool = False,
    ) -> None:
        """`settled` is what the other bids win. `linear` lets any part of a bid be taken."""
        self.problem, self.program = problem, Program()
        self._settled = np.where(is_open, 0, settled)
        self.settled_cost = problem.cost(Selection(self._settled, np.zeros_like(problem.toll)))
        self.cover_rows = self.program.add_rows(
            problem.need - problem.supply(self._settled), np.inf
        )
        self._add_bids(np.flatnonzero(is_open), linear)
        self._add_network(allowance)

    def objective(self, by_bid: Ints, by_link: Ints | int) -> Floats:
        """Weigh each step that an open bid wins in an hour, and each that is exchanged."""
        weights = by_bid * self.problem.length
        return self.program.objective(
            (self._switches, weights[self._switched] * self._least),
            (self._rests, weights[self._divisible]),
            (self.flows, by_link),
        )

    def costs(self) -> Floats:
        return self.objective(self.problem.price, self.problem.toll)

    def selection(self, values: Floats) -> Selection:
        """Round to steps, so that no remainder counts as an award."""
        whole = np.rint(values)
        return Selection(self.volumes(whole).astype(np.int64), whole[self.flows].astype(np.int64))

    def volumes(self, values: Floats) -> Floats:
        won = self._settled.astype(np.float64)
        won[self._switched] += values[self._switches] * self._least
        won[self._divisible] += values[self._rests]
        return won

    def values(self, selection: Selection) -> Floats:
        """The reverse of `selection`."""
        problem, rest = self.problem, selection.won.copy()
        on = rest[self._switched] > 0
        rest[self._switched] -= on * self._least
        load = totals(problem.crossing, selection.flows, len(problem.ordinary_room))
        return self.program.objective(
            (self._switches, on),
            (self._rests, rest[self._divisible]),
            (self.flows, selection.flows),
            (self.shortages, np.maximum(0, -problem.surplus(selection))[self._short_cells]),
            (self.beyond, np.maximum(0, load - problem.ordinary_room)[self._wide_crossings]),
        )

    def used(self, values: Floats) -> Allowance:
        problem, whole = self.problem, np.rint(values).astype(np.int64)
        short_hours = problem.cell_hour[self._short_cells]
        wide_hours = problem.crossing_hour[self._wide_crossings]
        return Allowance(
            totals(short_hours, whole[self.shortages], problem.hour_count),
            totals(wide_hours, whole[self.beyond], problem.hour_count),
        )

    def _add_bids(self, bids: Ints, linear: bool) -> None:
        problem, program = self.problem, self.program
        size, group = problem.size[bids], problem.group[bids]
        _, groups, counts = np.unique(group, return_inverse=True, return_counts=True)
        rivalled = (group != NO_GROUP) & (counts[groups] > 1)
        least = np.where(rivalled, size, 1) if linear else problem.least[bids]
        switched = rivalled | (least > 1)
        rest = size - least * switched
        divisible = rest > 0
        self._switched, self._divisible = bids[switched], bids[divisible]
        self._least = least[switched]
        self._switches = program.add_columns(np.ones(len(self._least)), whole=not linear)
        self._rests = program.add_columns(rest[divisible])
        self._cover(self._switched, self._switches, self._least)
        self._cover(self._divisible, self._rests, np.ones_like(self._rests))

        both = switched & divisible
        rows = program.add_rows(-np.inf, np.zeros(both.sum()))
        program.put(rows, self._rests[both[divisible]], 1)
        program.put(rows, self._switches[both[switched]], -rest[both])

        names, members = np.unique(group[rivalled], return_inverse=True)
        rows = program.add_rows(-np.inf, np.ones(len(names)))
        program.put(rows[members], self._switches[rivalled[switched]], 1)

    def _cover(self, bids: Ints, columns: Ints, steps: Ints) -> None:
        places, cells = spread(self.problem.first_cell[bids], self.problem.length[bids])
        self.program.put(self.cover_rows[cells], columns[places], steps[places])

    def _add_network(self, allowance: Allowance | None) -> None:
        problem, program = self.problem, self.program
        may_lack, extra = problem.need, problem.utmost_room - problem.ordinary_room
        if allowance:
            may_lack = np.minimum(may_lack, allowance.shortage[problem.cell_hour])
            extra = np.minimum(extra, allowance.beyond[problem.crossing_hour])
        self._short_cells, self._wide_crossings = np.flatnonzero(may_lack), np.flatnonzero(extra)
        room = (problem.ordinary_room + extra)[problem.crossing]
        self.flows = program.add_columns(room)
        self.shortages = program.add_columns(may_lack[self._short_cells])
        self.beyond = program.add_columns(extra[self._wide_crossings])
        program.put(self.cover_rows[problem.source], self.flows, -1)
        program.put(self.cover_rows[problem.target], self.flows, 1)
        program.put(self.cover_rows[self._short_cells], self.shortages, 1)
        rows = program.add_rows(-np.inf, problem.ordinary_room)
        program.put(rows[problem.crossing], self.flows, 1)
        program.put(rows[self._wide_crossings], self.beyond, -1)
        if allowance:
            rows = program.add_rows(-np.inf, allowance.shortage)
            program.put(rows[problem.cell_hour[self._short_cells]], self.shortages, 1)
            rows = program.add_rows(-np.inf, allowance.beyond)
            program.put(rows[problem.crossing_hour[self._wide_crossings]], self.beyond, 1)
