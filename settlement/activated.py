"""The energy of an activation: as a block, along its ramps, or as reported."""

from collections.abc import Iterator
from fractions import Fraction

from settlement.basis.rows import Activation, Delivery
from settlement.money import divide, sign
from settlement.periods import HOUR_S, QUARTER_S, overlap_s, periods_touched

RAMP_S = 600


def block_wh(activation: Activation, period: int, period_s: int) -> int:
    """Return MW × the time in the period, without sign."""
    return divide(
        activation.w * overlap_s(activation.start, activation.end, period, period_s), HOUR_S
    )


def total_block_wh(activation: Activation, period_s: int) -> int:
    periods = periods_touched(activation.start, activation.end, period_s)
    return sum(block_wh(activation, period, period_s) for period in periods)


def fulfilment(delivered_wh: int, ordered_wh: int) -> Fraction:
    return Fraction(delivered_wh, ordered_wh) if ordered_wh else Fraction(1)


def ramped_wh(activation: Activation) -> Iterator[tuple[int, int]]:
    """Yield each quarter's energy, without sign, under ramps centred on start and end.

    The profile is a ramp up less a ramp down, so an activation shorter than a ramp keeps
    its energy too.
    """

    def area_until(instant: int) -> int:
        return _ramp_area(instant - activation.start) - _ramp_area(instant - activation.end)

    reach = RAMP_S // 2
    for quarter in periods_touched(activation.start - reach, activation.end + reach, QUARTER_S):
        area = area_until(quarter + QUARTER_S) - area_until(quarter)
        yield quarter, divide(activation.w * area, 2 * RAMP_S * HOUR_S)


def _ramp_area(after_centre_s: int) -> int:
    """The seconds at full power so far, times 2 × RAMP_S to keep them whole."""
    into_ramp_s = after_centre_s + RAMP_S // 2
    if into_ramp_s >= RAMP_S:
        return 2 * RAMP_S * after_centre_s
    return max(0, into_ramp_s) ** 2


def delivered_wh(delivery: Delivery) -> Iterator[tuple[int, int]]:
    """Spread a report over its quarters by time; the first quarters take the remainder."""
    quarters = periods_touched(delivery.start, delivery.end, QUARTER_S)
    size, length_s = abs(delivery.wh), delivery.end - delivery.start
    shares = [
        size * overlap_s(delivery.start, delivery.end, quarter, QUARTER_S) // length_s
        for quarter in quarters
    ]
    remainder = size - sum(shares)
    for position, (quarter, wh) in enumerate(zip(quarters, shares, strict=True)):
        yield quarter, sign(delivery.wh) * (wh + (position < remainder))
