"""Each BRP's energy by zone, period and kind, as arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from settlement.basis.rows import Energy, EnergyRows
from settlement.case import Case
from settlement.codes import ENERGY_KINDS, ZONES, EnergyKind
from settlement.faults import Origin
from settlement.money import MAX_WH, MEGA, Ints
from settlement.periods import QUARTER_S, format_local
from settlement.spreading import quarter_spans, spread

_FILE = Origin("energy.csv")


@dataclass(frozen=True, slots=True, eq=False)
class Positions:
    """One cell for each BRP, zone and settled period that has any figure, in that order."""

    brps: tuple[str, ...]
    brp: Ints
    zone: Ints
    start: Ints
    slot: Ints
    """The cell's place among the settled zones and periods, which is its place in `Prices`."""
    sums_wh: Ints
    """By kind, then cell."""
    given: NDArray[np.bool_]
    """Like `sums_wh`: whether any row gave the figure."""

    def wh(self, kind: EnergyKind) -> Ints:
        column: Ints = self.sums_wh[ENERGY_KINDS.index(kind)]
        return column

    def has(self, *kinds: EnergyKind) -> NDArray[np.bool_]:
        return np.asarray(self.given[[ENERGY_KINDS.index(kind) for kind in kinds]].any(axis=0))

    def where(self, keep: NDArray[np.bool_]) -> Positions:
        if keep.all():
            return self
        return Positions(
            self.brps,
            self.brp[keep],
            self.zone[keep],
            self.start[keep],
            self.slot[keep],
            self.sums_wh[:, keep],
            self.given[:, keep],
        )

    def by_period(self) -> tuple[Positions, Ints]:
        """Sum quarters into their periods; also return each quarter's cell in the sums."""
        first = np.ones(len(self.slot), dtype=np.bool_)
        first[1:] = (np.diff(self.slot) != 0) | (np.diff(self.brp) != 0)
        at = np.flatnonzero(first)
        periods = self.where(first)
        if len(at):
            periods = replace(
                periods,
                sums_wh=np.add.reduceat(self.sums_wh, at, axis=1),
                given=np.logical_or.reduceat(self.given, at, axis=1),
            )
        return periods, np.cumsum(first) - 1


class _SettledQuarters:
    """Numbers the settled quarters by zone and time, and finds them again."""

    def __init__(self, case: Case) -> None:
        keys = sorted(case.day_ahead)
        per_period = case.rulebook.period_s // QUARTER_S
        self.slot = np.repeat(np.arange(len(keys)), per_period)
        self.zone = np.array([ZONES.index(zone) for zone, _ in keys])[self.slot]
        self.quarter = np.array([start // QUARTER_S for _, start in keys])[self.slot]
        self.quarter += np.arange(len(self.slot)) % per_period
        self.low, self.high = int(self.quarter.min()), int(self.quarter.max()) + 1
        # Only settled quarters get a column, or one mistyped year would take gigabytes.
        # Column 0 holds -1, and catches all the others.
        self._quarters, column = np.unique(self.quarter, return_inverse=True)
        self._number = np.full((len(ZONES), len(self._quarters) + 1), -1, dtype=np.int32)
        self._number[self.zone, column + 1] = np.arange(len(self.slot))

    def number(self, zone: Ints, quarter: Ints) -> NDArray[np.int32]:
        """Return -1 for a quarter that is not settled."""
        if len(self._quarters) == self.high - self.low:
            column = np.maximum(quarter - (self.low - 1), 0)
            column[quarter >= self.high] = 0
        else:
            column = np.searchsorted(self._quarters, quarter, side="right")
            column[self._quarters[column - 1] != quarter] = 0
        return self._number[zone, column]


def quarter_positions(case: Case, moved: list[Energy]) -> Positions:
    """Sum the basis's energy and the energy that reserves moved, per quarter."""
    settled = _SettledQuarters(case)
    rows = EnergyRows.joined([case.basis.energy, EnergyRows.of(map(_within_int64, moved))])
    parts = spread(rows, settled.low, settled.high)
    number = settled.number(rows.zone[parts.row], parts.quarter)
    keep = number >= 0
    _warn_of_unpriced(case, rows, parts.row, keep)

    brps = tuple(sorted(rows.brps))
    place = {name: n for n, name in enumerate(brps)}
    rank = np.array([place[name] for name in rows.brps], dtype=np.int64)
    cell, kind, wh = rank[rows.brp[parts.row]], rows.kind[parts.row], parts.wh
    cell *= len(settled.slot)
    cell += number
    if not keep.all():
        cell, kind, wh = cell[keep], kind[keep], wh[keep]
    cells, target = _distinct(cell, len(brps) * len(settled.slot))
    target += kind * len(cells)

    sums_wh = np.zeros((len(ENERGY_KINDS), len(cells)), dtype=np.int64)
    given = np.zeros(sums_wh.shape, dtype=np.bool_)
    np.add.at(sums_wh.reshape(-1), target, wh)
    given.reshape(-1)[target] = True
    brp, at = np.divmod(cells, len(settled.slot))
    start = settled.quarter[at] * QUARTER_S
    positions = Positions(brps, brp, settled.zone[at], start, settled.slot[at], sums_wh, given)
    _check_size(case, positions, target, wh)
    return positions


def _within_int64(row: Energy) -> Energy:
    """A sum that is cut here is still far too large, so `_check_size` refuses it."""
    return row if abs(row.wh) <= 2**62 else row._replace(wh=2**62)


def _distinct(values: Ints, bound: int) -> tuple[Ints, Ints]:
    """`np.unique` with its inverse; without sorting where a table of `bound` entries is small."""
    if bound > 4 * len(values):
        return np.unique(values, return_inverse=True)
    present = np.zeros(bound, dtype=np.bool_)
    present[values] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[values]


def _warn_of_unpriced(
    case: Case, rows: EnergyRows, row: Ints | slice, keep: NDArray[np.bool_]
) -> None:
    if isinstance(row, slice):
        unpriced = np.flatnonzero(~keep)
    else:
        first, after = quarter_spans(rows)
        unpriced = np.flatnonzero(np.bincount(row[keep], minlength=len(rows)) < after - first)
    if len(unpriced):
        earliest = unpriced[np.lexsort((rows.zone[unpriced], rows.start[unpriced]))[0]]
        case.report.warn(
            f"{len(unpriced)} energy row(s) fall in periods without a day-ahead price, which are "
            f"not settled. The earliest starts in {ZONES[rows.zone[earliest]]} at "
            f"{format_local(int(rows.start[earliest]))}.",
            _FILE,
        )


def _check_size(case: Case, positions: Positions, target: Ints, wh: Ints) -> None:
    """Refuse a sum so large that int64 could have wrapped, here or when it is priced."""
    if not len(wh) or np.abs(wh).sum(dtype=np.float64) <= MAX_WH:
        return
    sizes = np.bincount(target, weights=np.abs(wh))
    if sizes.max() > MAX_WH:
        kind, cell = divmod(int(sizes.argmax()), len(positions.start))
        case.report.refuse(
            f"The {ENERGY_KINDS[kind]} of {positions.brps[positions.brp[cell]]} at "
            f"{format_local(int(positions.start[cell]))} adds up to more than "
            f"{MAX_WH // MEGA:,} MWh, the most that a quarter can hold. Check the unit.",
            _FILE,
            "mwh",
            "MONEY-1",
        )
