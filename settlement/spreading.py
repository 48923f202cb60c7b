"""Energy given for an interval, spread over its quarters (IMB-2)."""

from typing import NamedTuple

import numpy as np

from settlement.basis.rows import EnergyRows
from settlement.money import Ints
from settlement.periods import QUARTER_S


class Spread(NamedTuple):
    row: Ints | slice
    """Picks, from any column of the rows, the value that belongs to each part."""
    quarter: Ints
    """Quarters since 1970."""
    wh: Ints


def quarter_spans(rows: EnergyRows) -> tuple[Ints, Ints]:
    """Return each row's first quarter and the one after its last, counted from 1970."""
    return rows.start // QUARTER_S, -(-rows.end // QUARTER_S)


def spread(rows: EnergyRows, low: int = 0, high: int = 2**62) -> Spread:
    """Split each row evenly in Wh; its first quarters take the remainder.

    Long rows are cut to the quarters from `low` up to `high`.
    """
    first, after = quarter_spans(rows)
    length = after - first
    if not len(rows) or length.max() == 1:
        return Spread(slice(None), first, rows.wh)
    kept_from = np.maximum(first, low)
    kept = np.maximum(np.minimum(after, high) - kept_from, 0)
    row = np.repeat(np.arange(len(rows)), kept)
    quarter = np.arange(len(row)) + (kept_from - (np.cumsum(kept) - kept))[row]
    # By size, so that a row and its negative cancel in every quarter.
    share, remainder = np.divmod(np.abs(rows.wh), length)
    size = share[row] + (quarter < (first + remainder)[row])
    return Spread(row, quarter, size * np.sign(rows.wh)[row])
