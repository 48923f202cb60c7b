"""A period as a linear program in whole steps."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from settlement.activation.offers import Bundle
from settlement.activation.selecting.rows import Bid, Border
from settlement.clearing.solver import Floats, Program
from settlement.money import Ints

_Terms = list[tuple[int, int]]
"""Columns, each with its factor."""


class Size(NamedTuple):
    """The steps that a bid can be taken for, if it is taken at all."""

    least: int
    most: int


def size_of(bid: Bid, step_w: int) -> Size:
    return Size(max(1, -(-(bid.min_w or 0) // step_w)), bid.w // step_w)


def bundles_of(bids: Sequence[Bid]) -> dict[tuple[Bundle, str], list[int]]:
    """Return the places of each group's bids: in order of price, and then of arrival."""
    found = defaultdict(list)
    for place, bid in enumerate(bids):
        if bid.bundle and bid.bundle_id:
            found[bid.bundle, bid.bundle_id].append(place)
    for places in found.values():
        places.sort(key=lambda place: bids[place].sign * bids[place].price_cents)
    return found


def held_back(bids: Sequence[Bid]) -> Iterator[int]:
    """Yield the places of the bids that cannot be taken, since another of their group cannot."""
    for (bundle, _id), places in bundles_of(bids).items():
        barred = [turn for turn, place in enumerate(places) if bids[place].unavailable]
        if barred and bundle is not Bundle.EXCLUSIVE:
            yield from places[barred[0] if bundle is Bundle.MULTIPART else 0 :]


class Model:
    """A bid is a switch that takes its least steps, a count of the steps beyond, or both."""

    def __init__(
        self,
        bids: Sequence[Bid],
        needs: Mapping[str, int],
        borders: Mapping[Border, int],
        step_w: int,
    ) -> None:
        """`needs` and `borders` are in steps, and name every zone and border."""
        self._bids, self._sizes = bids, [size_of(bid, step_w) for bid in bids]
        self._upper: list[int] = []
        self._limits: list[tuple[_Terms, int]] = []
        self._terms: list[_Terms] = [[] for _ in bids]
        self._add_bids()
        self.program = Program()
        self.bid_columns = self.program.add_columns(self._upper, whole=True)
        self.flows = self.program.add_columns(list(borders.values()), whole=True)
        self.unmet = self.program.add_columns([abs(need) for need in needs.values()], whole=True)
        entries = [(place, *term) for place, terms in enumerate(self._terms) for term in terms]
        self._place, self._column, self._steps = np.array(entries, np.int64).reshape(-1, 3).T
        self.totals: Ints = np.empty(0, np.int64)
        self._add_limits()
        self._add_balances(needs, borders)

    def per_step(self, weights: Sequence[int] | Ints) -> Floats:
        """Return the objective that weighs each step of a bid so."""
        objective = self.program.objective()
        np.add.at(objective, self._column, self._steps * np.asarray(weights)[self._place])
        return objective

    def steps(self, solution: Floats) -> list[int]:
        taken = np.zeros(len(self._bids), np.int64)
        np.add.at(taken, self._place, self._steps * solution[self._column].astype(np.int64))
        return [int(steps) for steps in taken]

    def _column_up_to(self, most: int) -> int:
        self._upper.append(most)
        return len(self._upper) - 1

    def _switch(self, place: int, switch: int | None = None) -> int:
        switch = self._column_up_to(1) if switch is None else switch
        least, most = self._sizes[place]
        self._terms[place].append((switch, least))
        if most > least:
            self._terms[place].append((beyond := self._column_up_to(most - least), 1))
            self._limits.append(([(beyond, 1), (switch, least - most)], 0))
        return switch

    def _add_bids(self) -> None:
        left_out = set(held_back(self._bids))
        left_out |= {place for place, bid in enumerate(self._bids) if bid.unavailable}
        for (bundle, _id), members in bundles_of(self._bids).items():
            if len(places := [place for place in members if place not in left_out]) > 1:
                self._add_bundle(bundle, places)
        for place, (least, most) in enumerate(self._sizes):
            if place in left_out or self._terms[place]:
                continue
            if least == 1:
                self._terms[place].append((self._column_up_to(most), 1))
            else:
                self._switch(place)

    def _add_bundle(self, bundle: Bundle, places: list[int]) -> None:
        shared = self._column_up_to(1) if bundle is Bundle.INCLUSIVE else None
        switches = [self._switch(place, shared) for place in places]
        if bundle is Bundle.EXCLUSIVE:
            self._limits.append(([(switch, 1) for switch in switches], 1))
        elif bundle is Bundle.MULTIPART:
            for cheaper, switch in zip(places, switches[1:], strict=False):
                # The last of a bid's columns is at its top only when the whole bid is taken.
                last = self._terms[cheaper][-1][0]
                self._limits.append(([(switch, self._upper[last]), (last, -1)], 0))

    def _add_limits(self) -> None:
        self.program.add_rows(-np.inf, [float(most) for _terms, most in self._limits])
        entries = [(row, *term) for row, (terms, _) in enumerate(self._limits) for term in terms]
        self.program.put(*np.array(entries, np.int64).reshape(-1, 3).T)

    def _add_balances(self, needs: Mapping[str, int], borders: Mapping[Border, int]) -> None:
        program, wanted = self.program, list(needs.values())
        rows = dict(zip(needs, program.add_rows(wanted, wanted), strict=True))
        program.put([rows[a] for a, _b in borders], self.flows, -1)
        program.put([rows[b] for _a, b in borders], self.flows, 1)
        program.put(list(rows.values()), self.unmet, np.sign(wanted))
        entry_rows = np.array([rows[bid.zone] for bid in self._bids], np.int64)[self._place]
        signs = np.array([bid.sign for bid in self._bids], np.int64)[self._place]
        for row in rows.values():
            here = entry_rows == row
            # The bids of an inclusive group share a column, and no place may be given twice.
            columns, column_of = np.unique(self._column[here], return_inverse=True)
            factors = np.bincount(column_of, (self._steps * signs)[here]).astype(np.int64)
            for side in (factors > 0, factors < 0):
                self._add_to_balance(row, columns[side], factors[side])

    def _add_to_balance(self, row: int, columns: Ints, factors: Ints) -> None:
        program, lot = self.program, int(np.gcd.reduce(factors, initial=0))
        if lot <= 1:
            program.put(row, columns, factors)
            return
        # Indivisible whole megawatts never add up to a tenth. Counting their sum in such lots
        # tells the solver so, which would otherwise try every way to combine them.
        lots, link = np.abs(factors) // lot, program.add_rows(0, 0)
        total = program.add_columns([lots @ program.upper[columns]], whole=True)
        program.put(link, columns, lots)
        program.put(link, total, -1)
        program.put(row, total, lot * np.sign(factors[0]))
        self.totals = np.append(self.totals, total)
