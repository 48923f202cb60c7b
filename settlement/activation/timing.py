"""When a bid can be ordered, and from when to when the order then lasts (ACT-5, ACT-10)."""

from typing import NamedTuple

from settlement.activation.offers import BidKind, EnergyOffer
from settlement.activation.terms import ActivationTerms, gate
from settlement.codes import ActivationKind, Code, Reserve
from settlement.entry.terms import Figures
from settlement.periods import QUARTER_S, period_start

SHIFT_S = 300
STANDARD_ACTIVATION_S = 750
# A block ends in the middle of its ramp: one minute to prepare, and half of four to ramp down.
_EARLY_DEACTIVATION_S = 180


class Way(Code):
    SCHEDULED = "scheduled"
    DIRECT = "direct"
    FASTER = "faster"
    SHIFT_START = "shift_start"
    SHIFT_END = "shift_end"

    @property
    def kind(self) -> ActivationKind:
        is_shift = self in (Way.SHIFT_START, Way.SHIFT_END)
        return ActivationKind.PERIOD_SHIFT if is_shift else ActivationKind(self.value)

    @property
    def is_direct(self) -> bool:
        """It starts when it can, and runs into the next quarter."""
        return self in (Way.DIRECT, Way.FASTER)

    @property
    def label(self) -> str:
        shifts = {"shift_start": "first", "shift_end": "last"}
        return f"Period shift, {shifts[self]} five minutes" if self in shifts else self.kind.label


class Span(NamedTuple):
    start: int
    end: int


def ways_of(offer: EnergyOffer, terms: ActivationTerms) -> list[Way]:
    """Return the ways that both the bid and the terms allow."""
    is_direct = offer.kind in (BidKind.DIRECT, BidKind.NON_STANDARD)
    is_fast = offer.activation_s is not None and offer.activation_s < STANDARD_ACTIVATION_S
    is_open = {
        Way.DIRECT: is_direct,
        Way.FASTER: is_direct and is_fast and offer.product.reserve is Reserve.MFRR,
        Way.SHIFT_START: offer.shifts_start,
        Way.SHIFT_END: offer.shifts_end,
        Way.SCHEDULED: offer.kind is not BidKind.PERIOD_SHIFT,
    }
    return [way for way, wanted in is_open.items() if wanted and way.kind in terms.ordered_kinds]


def notice_s(offer: EnergyOffer, way: Way, figures: Figures) -> int:
    """Return the least time from an order to its start."""
    usual_s = int(figures["scheduled_lead_seconds"])
    if offer.product.reserve is Reserve.MFRR_D:
        return offer.activation_s or int(figures["mfrr_d_usual_activation_minutes"] * 60)
    if way is Way.FASTER:
        return min(usual_s, offer.activation_s or usual_s)
    if offer.kind is BidKind.NON_STANDARD:
        return max(usual_s, offer.activation_s or usual_s)
    return usual_s


def _fixed_span(offer: EnergyOffer, way: Way) -> Span | None:
    return {
        Way.SCHEDULED: Span(offer.start, offer.end),
        Way.SHIFT_START: Span(offer.start, offer.start + SHIFT_S),
        Way.SHIFT_END: Span(offer.end - SHIFT_S, offer.end),
    }.get(way)


def ordering_window(offer: EnergyOffer, way: Way, figures: Figures) -> Span:
    """No bid is ordered before it binds, nor later than its BSP needs to be in time."""
    binds, before_s = gate(offer.start, figures), notice_s(offer, way, figures)
    if fixed := _fixed_span(offer, way):
        return Span(binds, fixed.start - before_s + 1)
    return Span(max(binds, offer.start - before_s), offer.end - before_s)


def ordered_span(offer: EnergyOffer, way: Way, at: int, figures: Figures) -> Span:
    """Return the time that an order given at an instant is settled for."""
    start = at + notice_s(offer, way, figures)
    return _fixed_span(offer, way) or Span(_next_minute(start), end_of_next_quarter(start))


def end_of_next_quarter(instant: int) -> int:
    return period_start(instant, QUARTER_S) + 2 * QUARTER_S


def widest_span(offer: EnergyOffer, way: Way) -> Span:
    """Return the time within which any such activation of the bid lies."""
    return _fixed_span(offer, way) or Span(offer.start, offer.end + QUARTER_S)


def early_end(at: int) -> int:
    return _next_minute(at + _EARLY_DEACTIVATION_S)


def _next_minute(instant: int) -> int:
    """Messages state whole minutes, and what is settled must be what was sent."""
    return instant + -instant % 60
