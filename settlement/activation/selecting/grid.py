"""The zones of a rulebook, the borders between them, and the price areas that full ones make."""

from collections.abc import Iterable, Sequence
from itertools import product

from settlement.activation.selecting.rows import Border, BorderResult
from settlement.money import format_trimmed
from settlement.rulebook import Rulebook


def borders_of(rulebook: Rulebook) -> list[Border]:
    """Return each border in both its directions."""
    pairs = rulebook.activation.neighbours or rulebook.auctions.neighbours
    return [border for a, b in pairs for border in ((a, b), (b, a))]


def off_step(need_w: int, step_w: int) -> str | None:
    """
    >>> off_step(-2_500_000, 1_000_000)
    'Bids are activated in steps of 1 MW, so -2.5 MW cannot be met. Give -3 or -2.'
    """
    if (below_w := need_w - need_w % step_w) == need_w:
        return None
    step, need, below, above = map(format_trimmed, (step_w, need_w, below_w, below_w + step_w))
    return (
        f"Bids are activated in steps of {step} MW, so {need} MW cannot be met. "
        f"Give {below} or {above}."
    )


def open_ways(zones: Sequence[str], borders: Iterable[BorderResult]) -> set[Border]:
    """Return the pairs of zones where one more step could flow, by any way, from the first."""
    ways = {(zone, zone) for zone in zones}
    ways |= {(border.from_zone, border.to_zone) for border in borders if not border.is_full}
    for via, a, b in product(zones, repeat=3):
        if (a, via) in ways and (via, b) in ways:
            ways.add((a, b))
    return ways


def price_areas(zones: Sequence[str], ways: set[Border]) -> dict[str, str]:
    """Zones are one area while more could flow between them both ways (PRICE-1).

    >>> price_areas(["A", "B"], {("A", "A"), ("B", "B"), ("A", "B")})
    {'A': 'A', 'B': 'B'}
    """
    return {a: "+".join(b for b in zones if {(a, b), (b, a)} <= ways) for a in zones}
