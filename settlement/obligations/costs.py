"""A BSP's capacity lines before delivery, from the engine that will settle them."""

from dataclasses import replace

from settlement.basis.rows import Basis, DayAhead
from settlement.engine import settle
from settlement.lines import Line
from settlement.rulebook import Rulebook


def capacity_result(
    basis: Basis, rulebook: Rulebook, party: str, start: int, end: int
) -> list[Line]:
    """Settle a basis that holds only capacity, from `start` to `end`.

    A day-ahead price marks a period as one to settle, and no capacity charge reads it.
    """
    marks = (DayAhead(zone=zone, start=start, end=end, price_cents=0) for zone in rulebook.zones)
    result = settle(replace(basis, day_ahead=tuple(marks)), rulebook)
    return [line for line in result.single_lines if line.party == party]
