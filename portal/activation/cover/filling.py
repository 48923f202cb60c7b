"""The bids that would cover what a BSP owes, with the limits of its capacity bids (BID-7)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from portal.activation.cover.reading import DayCover, Quarter
from portal.auctions.models import Bid, SegmentBid
from portal.obligations.cover import Cover
from portal.obligations.models import Award
from portal.obligations.position import Position
from portal.obligations.terms import Terms
from portal.parties.models import Party
from settlement.activation.cover import (
    COVERED_PRODUCTS,
    Source,
    in_whole_periods,
    jointly_w,
    share_out,
)
from settlement.activation.offers import EnergyOffer
from settlement.codes import Product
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
            party=self.party, day=day, product__in=COVERED_PRODUCTS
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
        period_s = self.cover.calendar.nearest_rulebook(self.cover.day).period_s
        neediest: dict[tuple[Product, str, int], Quarter] = {}
        for quarter in sorted(self.cover.quarters, key=lambda quarter: -quarter.wanted_w):
            if quarter.wanted_w and quarter.is_open:
                period = period_start(quarter.start, period_s)
                neediest.setdefault((quarter.product, quarter.zone, period), quarter)
        return [
            offer
            for key, quarter in sorted(neediest.items())
            for offer in self._bids(*key, period_s, quarter.wanted_w)
        ]

    @cached_property
    def _standing(self) -> dict[tuple[Product, str, int], list[EnergyOffer]]:
        found = defaultdict(list)
        for _party_id, (offer, _bar) in self.cover.bids:
            found[offer.product, offer.zone, offer.start].append(offer)
        return found

    @cached_property
    def _sizes_w(self) -> tuple[int, int]:
        figures = self.cover.calendar.figures(self.cover.day)
        return int(figures["least_energy_bid"] * MEGA), int(figures["largest_energy_bid"] * MEGA)

    def _bids(
        self, product: Product, zone: str, start: int, period_s: int, wanted_w: int
    ) -> Iterator[EnergyOffer]:
        slot = product, zone, period_start(start, HOUR_S)
        rulebook = self.cover.calendar.nearest_rulebook(self.cover.day)
        standing, loads_w = self._standing[product, zone, start], self._resources.loads_w(slot)
        backings = self._resources.room(start).offerable.backings
        own = [backing for backing in backings if backing[:2] == slot[:2]]
        groups = {b.group: b for b in [b for b in own if b.group] or own}
        sources = [
            Source(
                name,
                room_w=backing.watts_at(slot[2]) - bid_w,
                unbid_w=max(0, loads_w.get(backing.group_id, 0) - bid_w),
                least_w=max(
                    self._sizes_w[0], backing.least_w * rulebook.activation.keeps_unit_minimum
                ),
            )
            for name, backing in groups.items()
            for bid_w in [jointly_w(offer for offer in standing if offer.group == name)]
        ]
        links = Counter(offer.technical_link for offer in standing)
        for name, watts in share_out(wanted_w, sources, self._sizes_w[1]):
            limits = self._limits_of(slot, groups[name].group_id)
            rest, duration = in_whole_periods(*limits[1:3], period_s)
            link = ""
            if rest or duration:
                link = _unused((limits.shared_as or f"{name} {product}")[:_LINK_CHARS], links)
            yield EnergyOffer(
                product=product,
                zone=zone,
                group=name,
                start=start,
                end=start + period_s,
                w=watts,
                price_cents=None,
                currency=rulebook.currency,
                activation_s=limits.activation_minutes and limits.activation_minutes * 60,
                technical_link=link,
                rest_minutes=rest,
                duration_minutes=duration,
            )

    def _limits_of(self, slot: Slot, group_id: int | None) -> Limits:
        """One bid stands for all that the group won, and so takes the strictest of their limits."""
        own = [found for found in self.limits.get(slot, ()) if found.group_id in (group_id, None)]
        return strictest(own)


def strictest(limits: Sequence[Limits]) -> Limits:
    return Limits(
        None,
        max(filter(None, (own.rest_minutes for own in limits)), default=None),
        min(filter(None, (own.duration_minutes for own in limits)), default=None),
        next(filter(None, (own.shared_as for own in limits)), ""),
        max(filter(None, (own.activation_minutes for own in limits)), default=None),
    )


def _unused(link: str, used: Counter[str]) -> str:
    """A technical link holds one bid a period."""
    count = 1
    while used[free := link if count == 1 else f"{link} {count}"]:
        count += 1
    used[free] += 1
    return free
