"""How far energy bids cover an mFRR or mFRR-D obligation (OBL-7), and the bids that would."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from settlement.activation.backing import Load
from settlement.activation.offers import BidKind, EnergyOffer
from settlement.codes import Reserve
from settlement.money import MEGA
from settlement.periods import HOUR_S, QUARTER_S, day_end, delivery_day, period_start


class Tally(NamedTuple):
    """One quarter's bids of a product in a zone, and what of them does not count."""

    bid_w: int = 0
    barred_w: int = 0
    other_kind_w: int = 0
    """For period shift alone, or slower than the product."""
    alternative_w: int = 0
    """Of bids that exclude each other, by their group or their links, all but the largest."""
    not_direct_w: int = 0

    @property
    def covered_w(self) -> int:
        return self.bid_w - sum(self[1:])


def _is_the_product(offer: EnergyOffer) -> bool:
    is_too_slow = offer.kind is BidKind.NON_STANDARD and offer.product.reserve is Reserve.MFRR
    return offer.kind is not BidKind.PERIOD_SHIFT and not is_too_slow


def tally(
    available: Sequence[EnergyOffer], *, barred_w: int = 0, most_scheduled_w: int | None = None
) -> Tally:
    """Bids that are closed to direct activation count up to `most_scheduled_w`, if it is given."""
    available_w = sum(offer.w for offer in available)
    fit = [offer for offer in available if _is_the_product(offer)]
    fit_w, joint_w = sum(offer.w for offer in fit), Load(fit).watts
    not_direct_w = 0
    if most_scheduled_w is not None:
        direct_w = Load(offer for offer in fit if offer.kind is BidKind.DIRECT).watts
        not_direct_w = max(0, joint_w - direct_w - most_scheduled_w)
    return Tally(
        available_w + barred_w, barred_w, available_w - fit_w, fit_w - joint_w, not_direct_w
    )


def ending_w(hourly_w: Mapping[int, int], quarter: int) -> int:
    """Return the MW of an obligation whose last quarter this is.

    Capacity is bought day by day, so every obligation ends with its day.
    """
    hour, following = period_start(quarter, HOUR_S), quarter + QUARTER_S
    if following % HOUR_S:
        return 0
    next_w = 0 if following == day_end(delivery_day(quarter)) else hourly_w.get(following, 0)
    return max(0, hourly_w.get(hour, 0) - max(0, next_w))


class Source(NamedTuple):
    """An object or station group that can take a further bid in a period."""

    group: str
    room_w: int
    unbid_w: int
    """What it carries of the obligation beyond the bids that it has."""
    least_w: int = 0


def share_out(missing_w: int, sources: Sequence[Source], most_w: int) -> Iterator[tuple[str, int]]:
    """Yield bids in whole MW, by group, that add up to what is missing as far as there is room.

    The groups that won the capacity come first, and then the roomiest.

    >>> sources = [Source("Dam", 20 * MEGA, 0), Source("Mill", 4 * MEGA, 4 * MEGA)]
    >>> [(group, w // MEGA) for group, w in share_out(6_500_000, sources, 50 * MEGA)]
    [('Mill', 4), ('Dam', 3)]
    """
    usable = [s for s in sources if _down(s.room_w) >= max(MEGA, _up(s.least_w))]
    in_order = sorted(usable, key=lambda source: (-source.unbid_w, -source.room_w, source.group))
    taken_w = Counter[Source]()
    for is_own_share in (True, False):
        for source in in_order:
            limit_w = min(_down(source.room_w), _up(source.unbid_w if is_own_share else missing_w))
            if (wanted_w := min(limit_w, _up(missing_w - taken_w.total()))) > 0:
                wanted_w = max(taken_w[source] + wanted_w, _up(source.least_w))
                taken_w[source] = min(wanted_w, _down(source.room_w))
    for source, watts in taken_w.items():
        # Equal parts, so that none of them falls below the smallest bid.
        count = -(-watts // _down(most_w))
        each, larger = divmod(watts // MEGA, count)
        yield from ((source.group, (each + (n < larger)) * MEGA) for n in range(count))


def _up(watts: int) -> int:
    return -(-watts // MEGA) * MEGA


def _down(watts: int) -> int:
    return watts // MEGA * MEGA


def in_whole_periods(
    rest_minutes: int | None, duration_minutes: int | None, period_s: int
) -> tuple[int | None, int | None]:
    """BID-7: a capacity bid's limits as an energy bid can state them. They only get stricter.

    >>> in_whole_periods(50, 50, QUARTER_S), in_whole_periods(None, 10, QUARTER_S)
    ((60, 45), (None, 15))
    """
    step = period_s // 60
    return (
        rest_minutes and -(-rest_minutes // step) * step,
        duration_minutes and max(step, duration_minutes // step * step),
    )
