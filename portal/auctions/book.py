"""A BSP's bids in one auction, and the check of what it wants them to be."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

from django.conf import settings
from django.utils.translation import gettext as _

from portal.auctions import history
from portal.auctions.models import Auction, Bid, HourResult, Submission
from portal.core.formatting import money
from portal.core.refusals import Refused
from portal.obligations.room import Room
from portal.parties.models import Party
from settlement.bidding.checks import BidRules, group_faults
from settlement.bidding.offers import Offer, OfferFault
from settlement.bidding.room import Headroom, Use
from settlement.bidding.usual import is_unusual
from settlement.codes import Product
from settlement.money import MEGA, divide
from settlement.periods import HOUR_S, days_touched, to_instant


def use_of(offer: Offer, auction_id: int) -> Use:
    use = offer.use
    return use._replace(exclusive=(auction_id, use.exclusive)) if use.exclusive else use


def open_bids(party: Party, start: int, end: int) -> Iterator[tuple[Hashable, Use]]:
    """A bid ties up its MW until its auction's result is published."""
    waiting = Auction.objects.filter(tso=party.tso_id, day__in=days_touched(start, end))
    bids = Bid.objects.standing().filter(
        party=party, auction__in=waiting.exclude(state=Auction.State.CLEARED)
    )
    columns = ("auction", "product", "zone", "start", "end", "watts", "exclusive_group")
    for pk, product, zone, begins, ends, watts, group in bids.values_list(*columns).order_by():
        span = to_instant(begins), to_instant(ends)
        yield (
            (Auction, pk),
            Use(Product(product), zone, *span, watts, (pk, group) if group else None),
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Review:
    added: list[Offer]
    kept: list[Bid]
    """They keep their time of arrival."""
    dropped: list[Bid]
    faults: list[OfferFault]
    unusual: list[OfferFault]
    room: Headroom


class BidBook:
    def __init__(self, auction: Auction, party: Party) -> None:
        self.auction, self.party = auction, party
        self.room = Room(party, auction.day)

    @cached_property
    def latest(self) -> Submission | None:
        return self.auction.submissions.filter(party=self.party).first()

    @property
    def version(self) -> int:
        return self.latest.version if self.latest else 0

    @cached_property
    def bids(self) -> list[Bid]:
        """Those of `version`, even if a colleague sends another in between."""
        return list(Bid.objects.as_of(self.latest).order_by("pk")) if self.latest else []

    @cached_property
    def rules(self) -> BidRules:
        offerable, book = self.room.offerable, self.auction.book
        structure = book.entry.structure
        return BidRules(
            terms=book.auctions,
            market=self.auction.terms,
            day=self.auction.day,
            figures=offerable.calendar.figures(self.auction.day),
            backings=[b for b in offerable.backings if b.product in self.auction.terms.products],
            group_noun=structure.noun if structure else "",
        )

    @cached_property
    def recent_results(self) -> list[tuple[Auction, list[HourResult]]]:
        return history.recent_results(self.auction)

    def review(self, offers: Sequence[Offer]) -> Review:
        """Judge the offers as the BSP's whole set. What already stands is not judged again."""
        if len(offers) > settings.KVART_BIDS:
            message = _("A BSP may have %(most)d bids in an auction. These are %(count)d.")
            raise Refused("", message % {"most": settings.KVART_BIDS, "count": len(offers)})
        standing = defaultdict(list)
        for bid in reversed(self.bids):
            standing[bid.offer].append(bid)
        added, kept, whole = [], [], []
        for given in offers:
            whole.append(offer := given if given in standing else self.rules.completed(given))
            if standing.get(offer):
                kept.append(standing[offer].pop())
            else:
                added.append(offer)
        flawed = [OfferFault(offer, *flaw) for offer in added for flaw in self.rules.flaws(offer)]
        misplaced = {f.offer for f in flawed if f.column in ("start", "end", "product", "zone")}
        placed = [offer for offer in whole if offer not in misplaced]
        room = self.room.offering(
            [use_of(offer, self.auction.pk) for offer in placed],
            instead_of=(Auction, self.auction.pk),
        )
        new = [offer for offer in added if offer not in misplaced]
        faults = [*flawed, *group_faults(placed), *self._room_faults(new, placed, room)]
        return Review(
            added=added,
            kept=kept,
            dropped=[bid for own in standing.values() for bid in own],
            faults=_first_at_each_place(faults),
            unusual=_first_at_each_place(list(self._unusual(new))),
            room=room,
        )

    def _room_faults(
        self, new: list[Offer], whole: list[Offer], room: Headroom
    ) -> Iterator[OfferFault]:
        for offer in new:
            if limit := room.excess(offer.use, self.room.as_it_stands):
                yield OfferFault(offer, "mw", limit.excess_in_words, "BID-6")
        fresh = set(map(id, new))
        beside = list(self._in_other_auctions())
        before = [*beside, *(bid.offer for bid in self.bids)]
        overdrawn = self.rules.overdrawn_groups([*beside, *whole], before)
        yield from (fault for fault in overdrawn if id(fault.offer) in fresh)

    def _in_other_auctions(self) -> Iterator[Offer]:
        """What is on offer or won of the same products that day: the ledger knows no objects.

        MW that were won and then handed on free their objects, the earliest bid's first.
        """
        own = Bid.objects.standing().filter(party=self.party, auction__day=self.auction.day)
        others = own.filter(product__in=self.auction.terms.products).exclude(auction=self.auction)
        handed_on_w = Counter[tuple[Product, str, int]]()
        for use in (use for use in self.room.owed if use.watts < 0):
            handed_on_w.subtract({(use.product, use.zone, hour): use.watts for hour in use.hours})
        for bid in others.select_related("result"):
            if not bid.outcome:
                yield bid.offer
                continue
            for hour in (offer := bid.offer).hours:
                freed_w = min(bid.outcome.watts, handed_on_w[offer.product, offer.zone, hour])
                handed_on_w[offer.product, offer.zone, hour] -= freed_w
                yield replace(offer, start=hour, end=hour + HOUR_S, w=bid.outcome.watts - freed_w)

    def _unusual(self, new: list[Offer]) -> Iterator[OfferFault]:
        if not new:
            return
        own = history.own_prices(self.auction, self.party.pk)
        published = history.recent_prices(self.recent_results)
        per_euro = {"EUR": MEGA} | history.nearest_rate(self.auction)

        def converted(prices: Collection[int], source: str, target: str) -> list[int]:
            if not prices or not {source, target} <= per_euro.keys():
                return []
            ends = min(prices), max(prices)
            return [divide(cents * per_euro[target], per_euro[source]) for cents in ends]

        @cache
        def usual(product: Product, zone: str, currency: str) -> tuple[Sequence[int], str]:
            """The party's prices in the currency, or else in another, or else the market's."""
            text = _("%(price)s %(currency)s is far from your usual %(low)s to %(high)s.")
            others = (converted(own.get((product, c), ()), c, currency) for c in per_euro)
            if recent := own.get((product, currency)) or next(filter(None, others), None):
                return recent, text
            text = _("%(price)s %(currency)s is far from recent prices, %(low)s to %(high)s.")
            euros = published.get((self.auction.terms.area_of(zone), product), ())
            return converted(euros, "EUR", currency), text

        for offer in new:
            recent, text = usual(offer.product, offer.zone, offer.currency)
            if is_unusual(offer.price_cents, recent, self.rules.figures["unusual_price_factor"]):
                text = text if recent else _("%(price)s %(currency)s is below zero.")
                text %= {
                    "price": money(offer.price_cents),
                    "currency": offer.currency,
                    "low": money(min(recent, default=0)),
                    "high": money(max(recent, default=0)),
                }
                yield OfferFault(offer, "price", text, "")


def _first_at_each_place(faults: list[OfferFault]) -> list[OfferFault]:
    """A row of many hours, or a cell with several faults, is named once."""
    first: dict[tuple[object, str], OfferFault] = {}
    for fault in faults:
        place = id(fault.offer) if fault.offer.place is None else fault.offer.place
        first.setdefault((place, fault.column), fault)
    return list(first.values())
