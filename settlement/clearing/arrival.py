"""The last pass, in integers: nothing is bought in vain, and equal bids go by arrival (CLR-2).

No step makes a selection dearer, or changes a shortage or an exchange.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from settlement.clearing.problem import NO_GROUP, Problem, Selection
from settlement.clearing.solver import Mask
from settlement.money import Ints

_SETS_HELD = 200


def put_in_order(problem: Problem, selection: Selection) -> Selection:
    order = _Order(problem, selection)
    while order.won:
        before = order.won.copy()
        order.drop_surplus()
        for rivals in order.rivals():
            order.favour_cheaper(rivals)
            for _, run in groupby(rivals, order.price.__getitem__):
                order.favour_earlier(list(run))
        if order.won == before:
            break
    return Selection(np.array(order.won, np.int64), selection.flows)


class _Order:
    def __init__(self, problem: Problem, selection: Selection) -> None:
        self._problem = problem
        self._surplus: list[int] = problem.surplus(selection).tolist()
        self.won: list[int] = selection.won.tolist()
        self.price: list[int] = problem.price.tolist()
        self._size: list[int] = problem.size.tolist()
        self._least: list[int] = problem.least.tolist()
        self._group: list[int] = problem.group.tolist()
        grouped = np.flatnonzero((problem.group != NO_GROUP) & (selection.won > 0)).tolist()
        self._winners: dict[int, int] = {self._group[bid]: bid for bid in grouped}

    def drop_surplus(self) -> None:
        """Give back what no hour needs, the dearest and latest first."""
        problem = self._problem
        has_surplus = problem.over_hours((np.array(self._surplus) > 0).astype(np.int64))
        may_shrink = (has_surplus == problem.length) & (problem.price >= 0)
        for bid in problem.merit_order[may_shrink[problem.merit_order]][::-1].tolist():
            first = int(problem.first_cell[bid])
            cells = range(first, first + int(problem.length[bid]))
            needed = self.won[bid] - min(self._surplus[cell] for cell in cells)
            kept = min(self.won[bid], max(needed, self._least[bid])) if needed > 0 else 0
            for cell in cells:
                self._surplus[cell] -= self.won[bid] - kept
            self._award(bid, kept)

    def rivals(self) -> Iterator[list[int]]:
        """Yield, in merit order, the bids of one area, product and span among which one that is
        not full stands before one that won."""
        problem, won = self._problem, np.array(self.won, np.int64)
        spans = problem.first_cell * (problem.hour_count + 1) + problem.length
        order = problem.merit_order[np.argsort(spans[problem.merit_order], kind="stable")]
        firsts, places = np.unique(spans[order], return_index=True)[1], np.arange(len(order))
        wanting = np.where((won < problem.size)[order], places, len(order))
        lows = np.minimum.reduceat(wanting, firsts)
        highs = np.maximum.reduceat(np.where(won[order] > 0, places, -1), firsts)
        # Whole runs of equal prices, so that each is seen with all its bids.
        runs = np.cumsum((np.diff(spans[order], prepend=-1) != 0) | _changes(problem.price[order]))
        for low, high in zip(lows[lows < highs], highs[lows < highs], strict=True):
            start, stop = np.searchsorted(runs, (runs[low], runs[high] + 1))
            yield order[start:stop].tolist()

    def favour_cheaper(self, rivals: Sequence[int]) -> None:
        """Move single steps to cheaper bids, which a search that stops early may leave undone."""
        givers = [bid for bid in rivals if self._spare(bid)]
        for taker in rivals:
            if not self.won[taker] and (self._least[taker] > 1 or self._is_shut_out(taker)):
                continue
            while givers and self.price[givers[-1]] > self.price[taker]:
                giver = givers[-1]
                steps = min(self._size[taker] - self.won[taker], self._spare(giver))
                self._award(giver, self.won[giver] - steps)
                self._award(taker, self.won[taker] + steps)
                if self._spare(giver):
                    break
                givers.pop()

    def favour_earlier(self, equals: list[int]) -> None:
        """Share out what equal bids won: each in turn gets the most that the later ones allow."""
        if len(equals) < 2:
            return
        left, before = sum(self.won[bid] for bid in equals), set(equals)
        equals = [bid for bid in equals if self._winners.get(self._group[bid], bid) in before]
        for bid in equals:
            self._award(bid, 0)
        if all(self._least[bid] == 1 and self._group[bid] == NO_GROUP for bid in equals):
            for bid in equals:
                self.won[bid] = min(left, self._size[bid])
                left -= self.won[bid]
            return
        # Bit n of a set of sums tells whether some bids can win n steps together.
        up_to_total = (2 << left) - 1
        grouped = [bid for bid in equals if self._group[bid] != NO_GROUP]
        for bid, sums in zip(equals, self._sums_after(equals, 1, up_to_total), strict=True):
            if left < self._least[bid] or self._is_shut_out(bid):
                continue
            later = [b for b in grouped if b > bid and self._group[b] != self._group[bid]]
            most = min(left, self._size[bid])
            if fitting := self._with_groups(later, sums, up_to_total) >> (left - most):
                steps = most - ((fitting & -fitting).bit_length() - 1)
                if steps >= self._least[bid]:
                    self._award(bid, steps)
                    left -= steps

    def _sums_after(self, bids: list[int], beyond: int, up_to_total: int) -> Iterator[int]:
        """Yield for each bid the sums of the later ones outside groups, added to `beyond`.

        A long list is taken in runs, so that few of these large sets are held at a time.
        """
        length = 1 if len(bids) <= _SETS_HELD else len(bids) // _SETS_HELD + 1
        runs = [bids[first : first + length] for first in range(0, len(bids), length)]
        after_runs = [sums := beyond]
        for run in runs[:0:-1]:
            for bid in run:
                if self._group[bid] == NO_GROUP and sums != up_to_total:
                    sums |= self._with(bid, sums) & up_to_total
            after_runs.append(sums)
        for run, sums in zip(runs, reversed(after_runs), strict=True):
            yield from [sums] if length == 1 else self._sums_after(run, sums, up_to_total)

    def _with(self, bid: int, sums: int) -> int:
        """Return the sums that come of adding any volume that the bid can win."""
        sums, reach, widest = sums << self._least[bid], 0, self._size[bid] - self._least[bid]
        while reach < widest:
            shift = min(reach + 1, widest - reach)
            sums, reach = sums | sums << shift, reach + shift
        return sums

    def _with_groups(self, bids: list[int], sums: int, up_to_total: int) -> int:
        groups = defaultdict(list)
        for bid in bids:
            if not self._is_shut_out(bid):
                groups[self._group[bid]].append(bid)
        for members in groups.values():
            without = sums
            for bid in members:
                sums |= self._with(bid, without) & up_to_total
        return sums

    def _spare(self, bid: int) -> int:
        """The steps that the bid can give up one by one."""
        least = self._least[bid]
        return self.won[bid] if least == 1 else max(0, self.won[bid] - least)

    def _is_shut_out(self, bid: int) -> bool:
        return self._winners.get(self._group[bid], bid) != bid

    def _award(self, bid: int, steps: int) -> None:
        group = self._group[bid]
        if group != NO_GROUP and steps:
            self._winners[group] = bid
        elif group != NO_GROUP and self.won[bid]:
            del self._winners[group]
        self.won[bid] = steps


def _changes(values: Ints) -> Mask:
    changes: Mask = np.diff(values, prepend=values[:1]) != 0
    return changes
