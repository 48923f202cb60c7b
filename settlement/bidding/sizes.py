"""The checks on one bid's size and length, for the portal and for an auction folder alike."""

from collections.abc import Iterator
from typing import NamedTuple

from settlement.bidding.terms import Market
from settlement.entry.terms import Figures
from settlement.money import format_trimmed


class Flaw(NamedTuple):
    column: str
    message: str
    rule: str


def off_step(watts: int, step_w: int) -> str | None:
    """
    >>> off_step(250_000, 100_000)
    '0.25 MW is not a multiple of 0.1 MW. Give 0.2 or 0.3.'
    """
    given, step, below_w = format_trimmed(watts), format_trimmed(step_w), watts - watts % step_w
    if watts < step_w:
        return f"{given} MW is too little. Give at least {step} MW."
    if watts == below_w:
        return None
    nearest = f"{format_trimmed(below_w)} or {format_trimmed(below_w + step_w)}"
    return f"{given} MW is not a multiple of {step} MW. Give {nearest}."


def size_flaws(
    market: Market, figures: Figures, *, watts: int, min_w: int | None, hours: int
) -> Iterator[Flaw]:
    if message := off_step(watts, market.step_w):
        yield Flaw("mw", message, "BID-2")
    largest_w = market.largest_indivisible_w(figures)
    if min_w is None:
        pass
    elif min_w > watts:
        message = f"The minimum is above the bid's {format_trimmed(watts)} MW. Give at most that."
        yield Flaw("min_mw", message, "BID-2")
    elif min_w != watts and (message := off_step(min_w, market.step_w)):
        yield Flaw("min_mw", message, "BID-2")
    elif min_w > largest_w:
        message = (
            f"At most {format_trimmed(largest_w)} MW of a bid may be indivisible. "
            "Make it divisible, lower its minimum, or split it."
        )
        yield Flaw("min_mw", message, "BID-2")
    if hours > (longest := market.longest_block_hours(figures) or hours):
        message = f"A block may last {longest} hours here, and this one lasts {hours}. Split it."
        yield Flaw("end", message, "BID-4")
