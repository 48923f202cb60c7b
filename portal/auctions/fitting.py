"""Which of a BSP's bids still fit in its room when the auction clears (BID-6)."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.auctions.models import Auction, Bid
from portal.core.formatting import megawatts
from portal.obligations.position import owed_between
from portal.obligations.room import Room
from portal.parties.models import Party
from portal.resources.models import Prequalification
from portal.resources.offerable import reach_of
from settlement.bidding.room import Headroom, Use, tied_w
from settlement.codes import Product
from settlement.periods import clock_label, days_touched, to_instant


class Entry(NamedTuple):
    """What a clearing needs of a bid. Thousands are read under the TSO's lock, so it is light."""

    pk: int
    party_id: int
    use: Use
    min_w: int | None
    price_cents: int
    currency: str
    group_id: int | None
    response: str


def entries_of(auction: Auction) -> list[Entry]:
    """Return the bids that stand, in order of arrival."""
    in_order = auction.bids.standing().order_by("submission__arrived_at", "pk")
    found = in_order.values_list(
        *("pk", "party", "product", "zone", "start", "end", "watts", "exclusive_group"),
        *Entry._fields[3:],
    )
    product_of, instant = cache(Product), cache(to_instant)
    return [
        Entry(pk, bsp, Use(product_of(p), zone, instant(a), instant(b), w, group or None), *rest)
        for pk, bsp, p, zone, a, b, w, group, *rest in found
    ]


def named_bids(party: Party, start: int, end: int) -> Iterator[tuple[int | None, str, Use]]:
    own = Bid.objects.standing().filter(party=party, auction__day__in=days_touched(start, end))
    for bid in own.exclude(auction__state=Auction.State.CLEARED):
        span = to_instant(bid.start), to_instant(bid.end)
        exclusive = (bid.auction_id, bid.exclusive_group) if bid.exclusive_group else None
        use = Use(Product(bid.product), bid.zone, *span, bid.watts, exclusive)
        yield bid.group_id, bid.response, use


def _added_up(uses: Iterable[Use]) -> list[Use]:
    """Join those that differ in volume alone. The room that they take stays the same."""
    plain_w, grouped = Counter[tuple[Product, str, int, int]](), []
    for use in uses:
        if use.exclusive is None:
            plain_w[use[:4]] += use.watts
        else:
            grouped.append(use)
    return [*(Use(*key, watts) for key, watts in plain_w.items()), *grouped]


class Fitting:
    """The bids of one BSP that fit in its room together, zone by zone and object by object."""

    def __init__(self, room: Room, auction: Auction) -> None:
        self._offerable, self._shares = (
            room.offerable,
            auction.book.auctions.products_share_capacity,
        )
        self._owed = _added_up(owed_between(room.party, *reach_of(auction.day)))
        self._backings = {
            (b.product, b.zone, b.group_id, b.response): b for b in room.offerable.backings
        }
        self._taken: dict[tuple[str, int | None, str], list[Use]] = defaultdict(list)

    def _headroom(self, owed: list[Use], offered: list[Use]) -> Headroom:
        return Headroom(
            self._offerable.volumes,
            owed=owed,
            offered=offered,
            products_share_capacity=self._shares,
        )

    def restart_with(self, bids: Iterable[Entry]) -> None:
        self._taken.clear()
        for bid in bids:
            self._taken[bid.use.zone, bid.group_id, bid.response].append(bid.use)
        self._taken.update({key: _added_up(uses) for key, uses in self._taken.items()})

    def take(self, bid: Entry) -> None:
        key = bid.use.zone, bid.group_id, bid.response
        self._taken[key] = _added_up([*self._taken[key], bid.use])

    def excesses(self, bids: list[Entry]) -> dict[int, str]:
        """Say of each of the bids that are taken what limit it passes, if any."""
        headroom = self._headroom(self._owed, [u for own in self._taken.values() for u in own])

        @cache
        def excess(use: Use, group_id: int | None, response: str) -> str:
            limit = headroom.excess(use)
            return limit.excess_in_words if limit else self._beyond_object(use, group_id, response)

        found = {b.pk: excess(Use(*b.use[:4], 0), b.group_id, b.response) for b in bids}
        return {pk: words for pk, words in found.items() if words}

    def _beyond_object(self, more: Use, group_id: int | None, response: str) -> str:
        backing = self._backings.get((more.product, more.zone, group_id, response))
        if group_id is None and backing is None:
            return ""  # It came in a fallback, and names no object.
        taken = self._taken[more.zone, group_id, response]
        own = [more, *(use for use in taken if use.product is more.product)]
        for hour in more.hours:
            offered_w = tied_w(use for use in own if use.start <= hour < use.end)
            if offered_w > (backed_w := backing.watts_at(hour) if backing else 0):
                text = _("The resources behind it have %(mw)s MW. At %(hour)s you bid %(bid)s MW.")
                figures = {"mw": megawatts(backed_w), "bid": megawatts(offered_w)}
                return text % (figures | {"hour": clock_label(hour)})
        return ""

    def fits(self, bid: Entry, watts: int) -> bool:
        """Whether it could be taken, and leave room for those that are."""
        more = bid.use._replace(watts=watts)
        if self._beyond_object(more, bid.group_id, bid.response):
            return False

        def meets(use: Use) -> bool:
            return use.start < more.end and more.start < use.end

        # Only FCR-N bears on other hours, through a reservoir's time to recover.
        rests = more.product is Product.FCR_N and self._may_rest

        def near(uses: Iterable[Use]) -> list[Use]:
            own = (use for use in uses if use.zone == more.zone)
            return [use for use in own if meets(use) or self._may_rest]

        offered = [more, *near(use for own in self._taken.values() for use in own)]
        touched = (use for use in offered if meets(use) or (rests and use.product is more.product))
        return not any(map(self._headroom(near(self._owed), offered).excess, touched))

    @cached_property
    def _may_rest(self) -> bool:
        own = Prequalification.objects.filter(resource__tenures__bsp=self._offerable.party)
        return own.filter(recovery_hours__gt=0).exists()
