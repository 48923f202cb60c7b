"""What energy bids rest on, and how much of it they take (ACT-1)."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from settlement.activation.offers import Bundle, Condition, Conditional, EnergyOffer, Link
from settlement.codes import Product

_FOR_DIRECT = (Condition.SCHEDULED_FOR_DIRECT, Condition.DIRECT_FOR_DIRECT)


class Unit(NamedTuple):
    min_w: int
    max_w: int
    outages: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Pool:
    """What a BSP has prequalified for one product in one object or station group, on one day."""

    product: Product
    zone: str
    group: str = ""
    """Empty for the whole zone, where the rulebook has no groups."""
    group_id: int | None = None
    units: tuple[Unit, ...]
    unqualified: tuple[str, ...] = ()
    """The names of its members that are not prequalified, where that voids its bids."""

    @property
    def watts(self) -> int:
        return sum(unit.max_w for unit in self.units)

    def watts_in(self, start: int, end: int) -> int:
        """Without the units that are out of service for any of that time."""
        return sum(
            unit.max_w
            for unit in self.units
            if not any(first < end and start < last for first, last in unit.outages)
        )


def _choice(offer: EnergyOffer) -> tuple[Hashable, Hashable]:
    """Return a choice and the offer's side of it. Only one side of a choice can be activated."""
    if offer.bundle is Bundle.EXCLUSIVE:
        return offer.bundle_id, offer.reference
    if not offer.links or any(link.condition in _FOR_DIRECT for link in offer.links):
        return None, None
    is_available_if = offer.conditional is Conditional.AVAILABLE_IF
    if len(offer.links) == 1 and offer.links[0].condition is Condition.NOT_ACTIVATED:
        return frozenset([Link(offer.links[0].reference, Condition.ACTIVATED)]), not is_available_if
    return frozenset(offer.links), is_available_if


class Load:
    """The most that one period's bids of a pool can be activated for together.

    An exclusive group counts as its largest bid. Of bids that the same links make available and
    unavailable, the larger side counts.
    """

    def __init__(self, offers: Iterable[EnergyOffer] = ()) -> None:
        self.watts = 0
        self._sides_w: dict[Hashable, Counter[Hashable]] = defaultdict(Counter)
        self._largest_w = Counter[Hashable]()
        for offer in offers:
            self.add(offer)

    def rise_w(self, offer: EnergyOffer) -> int:
        choice, side = _choice(offer)
        return max(0, self._sides_w[choice][side] + offer.w - self._largest_w[choice])

    def add(self, offer: EnergyOffer) -> None:
        (choice, side), rise_w = _choice(offer), self.rise_w(offer)
        self._sides_w[choice][side] += offer.w
        self._largest_w[choice] += rise_w
        self.watts += rise_w
