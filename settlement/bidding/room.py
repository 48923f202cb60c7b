"""What a BSP has left to offer, after what it owes and has bid (BID-6)."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from settlement.codes import Product, Reserve
from settlement.entry.offerable import Committed, ZoneVolumes
from settlement.money import format_trimmed
from settlement.periods import HOUR_S, clock_label
from settlement.reading.words import listed

_FINEST_STEP_W = 100_000


class Use(NamedTuple):
    """MW that one bid or obligation ties up."""

    product: Product
    zone: str
    start: int
    end: int
    watts: int
    exclusive: Hashable = None
    """Of the uses that share this in an hour, at most one comes true."""

    @property
    def hours(self) -> range:
        return range(self.start, self.end, HOUR_S)


def tied_w(uses: Iterable[Use]) -> int:
    """Add up one hour's uses. An exclusive group counts as its largest bid."""
    largest_w: dict[Hashable, int] = defaultdict(int)
    plain_w = 0
    for use in uses:
        if use.exclusive is None:
            plain_w += use.watts
        else:
            largest_w[use.exclusive] = max(largest_w[use.exclusive], use.watts)
    return plain_w + sum(largest_w.values())


class Limit(NamedTuple):
    """What one product, or several that rest on the same MW, may come to in a zone and hour."""

    products: tuple[Product, ...]
    zone: str
    hour: int
    limit_w: int
    owed_w: int
    offered_w: int
    causes: tuple[str, ...] = ()
    """Why the limit is lower in this hour than otherwise, where it is passed."""

    @property
    def left_w(self) -> int:
        return self.limit_w - self.owed_w - self.offered_w

    @property
    def excess_in_words(self) -> str:
        """
        >>> Limit((Product.FCR_N,), "SE3", 0, 18_925_373, 0, 19_000_000).excess_in_words
        'FCR-N in SE3 at 01:00 may come to 18.9 MW. This makes 19 MW offered: 0.1 MW too much.'
        """
        unusable_w = (self.limit_w - self.owed_w) % _FINEST_STEP_W
        what = listed(product.label for product in self.products)
        if len(self.products) > 1:
            what += " rest on the same MW, and"
        owed = f", with {format_trimmed(self.owed_w)} MW already owed" if self.owed_w else ""
        return (
            f"{what} in {self.zone} at {clock_label(self.hour)} may come to "
            f"{format_trimmed(self.limit_w - unusable_w)} MW. "
            f"This makes {format_trimmed(self.offered_w)} MW offered{owed}: "
            f"{format_trimmed(unusable_w - self.left_w)} MW too much."
            + "".join(f" {cause}." for cause in self.causes)
        )


Volumes = Callable[[str, Committed], ZoneVolumes | None]
"""A zone's prequalified volumes, given what is committed there."""
_ByHour = dict[tuple[str, int], list[Use]]


def by_hour(uses: Iterable[Use]) -> _ByHour:
    found: _ByHour = defaultdict(list)
    for use in uses:
        for hour in use.hours:
            found[use.zone, hour].append(use)
    return dict(found)


class Headroom:
    def __init__(
        self,
        volumes: Volumes,
        *,
        owed: Iterable[Use],
        offered: Iterable[Use],
        products_share_capacity: bool,
    ) -> None:
        self._owed, self._offered = by_hour(owed), by_hour(offered)
        self._make_volumes, self._shares = volumes, products_share_capacity
        self._volumes: dict[str, ZoneVolumes | None] = {}
        self._limits: dict[tuple[Product, str, int], list[Limit]] = {}

    def left_w(self, product: Product, zone: str, hour: int) -> int:
        """Negative where more is owed and offered than the BSP may."""
        return min(limit.left_w for limit in self.limits(product, zone, hour))

    def limits(self, product: Product, zone: str, hour: int) -> list[Limit]:
        """Return those that bound the product, its own first."""
        if (product, zone, hour) not in self._limits:
            found = [self._limit(products, zone, hour) for products in self._sets(product)]
            self._limits[product, zone, hour] = found
        return self._limits[product, zone, hour]

    def excess(self, use: Use, before: "Headroom | None" = None) -> Limit | None:
        """Return a limit that the use's hours pass, and pass by more than they did `before`."""
        for hour in use.hours:
            for place, limit in enumerate(self.limits(use.product, use.zone, hour)):
                was_w = before.limits(use.product, use.zone, hour)[place].left_w if before else 0
                if limit.left_w < min(0, was_w):
                    return limit
            if before and (squeezed := self._squeezed(use, hour, before)):
                return squeezed
        return None

    def _squeezed(self, use: Use, hour: int, before: "Headroom") -> Limit | None:
        """A reservoir's margin for one FCR product is taken from the room of the others."""
        if use.product.reserve is Reserve.FCR:
            for product in (p for p in Product if p.reserve is Reserve.FCR):
                limit, was = (room.limits(product, use.zone, hour)[0] for room in (self, before))
                if limit.limit_w < was.limit_w and limit.left_w < min(0, was.left_w):
                    return limit
        return None

    def _sets(self, product: Product) -> Iterator[tuple[Product, ...]]:
        others = [p for p in Product if p.direction is product.direction and p is not product]
        others = [p for p in others if not p.startswith("fcr")] if self._shares else []
        for count in range(len(others) + 1):
            for chosen in combinations(others, count):
                yield (product, *chosen)

    def _uses(self, zone: str, hour: int) -> Sequence[Use]:
        return [*self._owed.get((zone, hour), ()), *self._offered.get((zone, hour), ())]

    def _limit(self, products: tuple[Product, ...], zone: str, hour: int) -> Limit:
        owed, offered = (
            [use for use in uses.get((zone, hour), ()) if use.product in products]
            for uses in (self._owed, self._offered)
        )
        owed_w, offered_w, causes = tied_w(owed), tied_w(offered), []
        if (volumes := self._zone(zone)) is None:
            limit_w = 0
        elif len(products) > 1:
            limit_w = volumes.shared_w(products, hour)
        else:
            own_hours = {hour, *(own for use in (*owed, *offered) for own in use.hours)}
            limit_w = volumes.watts(products[0], hour, own_hours)
            if owed_w + offered_w > limit_w:
                causes = volumes.reductions(products[0], hour, own_hours)
        return Limit(products, zone, hour, limit_w, owed_w, offered_w, tuple(causes))

    def _zone(self, zone: str) -> ZoneVolumes | None:
        if zone not in self._volumes:
            hours = {hour for own, hour in (*self._owed, *self._offered) if own == zone}
            committed = {
                (product, hour): tied_w(use for use in uses if use.product is product)
                for hour in hours
                for uses in [self._uses(zone, hour)]
                for product in {use.product for use in uses}
            }
            self._volumes[zone] = self._make_volumes(zone, committed)
        return self._volumes[zone]
