"""The bids that would cover what a BSP owes, with the limits of its capacity bids (BID-7)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from typing import NamedTuple

from portal.activation.bids.rules import rules_of
from portal.activation.cover.reading import DayCover
from portal.activation.models.bids import EnergyBid
from portal.auctions.models import Bid, SegmentBid
from portal.obligations.cover import Cover
from portal.obligations.models import Award
from portal.obligations.position import Position
from portal.obligations.terms import Terms
from portal.parties.models import Party
from settlement.activation.backing import Load, Pool
from settlement.activation.checking import ENERGY_PRODUCTS, EnergyRules
from settlement.activation.cover import (
    Source,
    in_whole_periods,
    share_out,
)
from settlement.activation.offers import EnergyOffer
from settlement.codes import Product, Reserve
from settlement.money import MEGA
from settlement.obligations.portions import Slot
from settlement.periods import (
    HOUR_S,
    day_end,
    day_start,
    period_start,
    to_instant,
)

_LINK_CHARS = 50


class Limits(NamedTuple):
    """What a capacity bid passes on to the energy bids behind it."""

    group_id: int | None
    rest_minutes: int | None
    duration_minutes: int | None
    shared_as: str
    activation_minutes: int | None = None


@dataclass
class Filling:
    cover: DayCover
    party: Party

    @cached_property
    def _resources(self) -> Cover:
        span = day_start(self.cover.day), day_end(self.cover.day)
        return Cover(Position(self.party, *span), Terms(self.party.tso_id))

    @cached_property
    def limits(self) -> dict[Slot, list[Limits]]:
        """Those of the bids that won each hour."""
        day, found = self.cover.day, defaultdict(list)
        awards = Award.objects.holding().filter(
            party=self.party, day=day, product__in=ENERGY_PRODUCTS
        )
        names = ("group_id", "rest_minutes", "duration_minutes", "limit_group")
        won = Bid.objects.filter(pk__in=awards.values("bid_id")).order_by("pk")
        for product, zone, start, *limits in won.values_list("product", "zone", "start", *names):
            # A bid with limits is never a block.
            if limits[1] or limits[2]:
                found[Product(product), zone, to_instant(start)].append(Limits(*limits))
        monthly = SegmentBid.objects.standing().filter(
            party=self.party,
            won_w__gt=0,
            segment__invitation__month=day.replace(day=1),
            segment__invitation__state="decided",
        )
        for bid in monthly.select_related("segment").order_by("pk"):
            own = Limits._make(getattr(bid, name) for name in (*names, "activation_minutes"))
            for start, end in bid.segment.spans(day):
                for hour in range(start, end, HOUR_S):
                    found[Product(bid.segment.product), bid.segment.zone, hour].append(own)
        return dict(found)

    def offers(self) -> list[EnergyOffer]:
        """Return bids without prices for the open periods, as far as the resources have room."""
        wanted = [
            quarter for quarter in self.cover.quarters if quarter.wanted_w and quarter.is_open
        ]
        if not wanted or not (rules := rules_of(self.cover.calendar, self.party, self.cover.day)):
            return []
        # An hourly bid has to meet its hour's worst quarter.
        wanted_w = {
            (q.product, q.zone, period_start(q.start, rules.book.period_s)): q.wanted_w
            for q in sorted(wanted, key=lambda quarter: quarter.wanted_w)
        }
        return [bid for key, w in sorted(wanted_w.items()) for bid in self._bids(rules, *key, w)]

    @cached_property
    def _standing(self) -> dict[int, list[EnergyOffer]]:
        found = defaultdict(list)
        own = EnergyBid.objects.filter(party=self.party).standing()
        for bid in own.between(day_start(self.cover.day), day_end(self.cover.day)):
            found[to_instant(bid.start)].append(bid.offer)
        return found

    @cached_property
    def _links(self) -> dict[int, set[str]]:
        """The technical links that have their bid, by period."""
        taken = {at: {offer.technical_link for offer in own} for at, own in self._standing.items()}
        return defaultdict(set, taken)

    def _bids(
        self, rules: EnergyRules, product: Product, zone: str, start: int, wanted_w: int
    ) -> Iterator[EnergyOffer]:
        slot, end = (product, zone, period_start(start, HOUR_S)), start + rules.book.period_s
        pools = {
            pool.group: pool
            for pool in rules.pools
            if (pool.product, pool.zone) == slot[:2] and not pool.unqualified
        }
        loads_w = self._resources.loads_w(slot)
        sources = [
            Source(
                name,
                room_w=pool.watts_in(start, end) - bid_w,
                unbid_w=max(0, loads_w.get(pool.group_id, 0) - bid_w),
                least_w=_least_w(rules, pool),
            )
            for name, pool in pools.items()
            for bid_w in [Load(o for o in self._standing[start] if rules.pool(o) is pool).watts]
        ]
        most_w = int(rules.figures["largest_energy_bid"] * MEGA)
        for name, watts in share_out(wanted_w, sources, most_w):
            limits = self._limits_of(slot, pools[name].group_id)
            rest, duration = in_whole_periods(*limits[1:3], rules.book.period_s)
            link = limits.shared_as or f"{product.label} {name}"
            yield EnergyOffer(
                product=product,
                zone=zone,
                group=name,
                start=start,
                end=end,
                w=watts,
                price_cents=None,
                currency=rules.book.currency,
                activation_s=limits.activation_minutes and limits.activation_minutes * 60,
                technical_link=self._take_link(link, start) if rest or duration else "",
                rest_minutes=rest,
                duration_minutes=duration,
            )

    def _limits_of(self, slot: Slot, group_id: int | None) -> Limits:
        """Limits are the same along a technical link, so the day's strictest hold where any do."""

        def won(found: Iterable[Limits]) -> list[Limits]:
            return [limits for limits in found if limits.group_id in (group_id, None)]

        if not won(self.limits.get(slot, ())):
            return strictest([])
        days = (own for other, own in self.limits.items() if other[:2] == slot[:2])
        return strictest(won(chain(*days)))

    def _take_link(self, wanted: str, start: int) -> str:
        """A technical link holds one bid a period."""
        stem = wanted[:_LINK_CHARS].strip()
        names = chain([stem], (f"{stem} {number}" for number in count(2)))
        free = next(name for name in names if name not in self._links[start])
        self._links[start].add(free)
        return free


def _least_w(rules: EnergyRules, pool: Pool) -> int:
    name = "mfrr_d_small_mw" if pool.product.reserve is Reserve.MFRR_D else "least_energy_bid"
    unit_w = min(unit.min_w for unit in pool.units) * rules.book.activation.keeps_unit_minimum
    return max(int(rules.figures[name] * MEGA), unit_w)


def strictest(limits: Sequence[Limits]) -> Limits:
    return Limits(
        None,
        max(filter(None, (own.rest_minutes for own in limits)), default=None),
        min(filter(None, (own.duration_minutes for own in limits)), default=None),
        next(filter(None, (own.shared_as for own in limits)), ""),
        max(filter(None, (own.activation_minutes for own in limits)), default=None),
    )
