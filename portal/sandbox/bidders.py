"""Made-up bids. The same company and auction always give the same ones."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from random import Random

from portal.auctions import submitting
from portal.auctions.book import BidBook
from portal.auctions.models import Auction
from portal.core.access import BSPS, Actor
from portal.core.refusals import Refused
from portal.parties.models import Party
from portal.sandbox.cast import RIVAL_NAMES
from portal.sandbox.synthetic import daily_load
from settlement.bidding.lines import Entry, Line
from settlement.bidding.offers import Backing, Offer, Traits
from settlement.codes import Direction, Reserve

SEK_PER_EURO = 11
BIDDING_LEAD = timedelta(hours=26)
_BLOCK_HOURS = 3
_LARGEST_W = 12_000_000
_EUROS = {Reserve.FCR: 14, Reserve.AFRR: 16, Reserve.MFRR: 8}
_SHARE_OF_ROOM = {Reserve.FCR: 0.16, Reserve.AFRR: 0.3, Reserve.MFRR: 0.3}


def simulated(party: Party) -> Actor:
    """For a company that has no login."""
    return Actor(
        tso_id=party.tso_id,
        party_id=party.pk,
        roles=BSPS,
        name="Simulation",
        organisation=party.name,
        via="Demo",
    )


def _lines(book: BidBook, backing: Backing, currency: str) -> Iterator[Line]:
    auction, product = book.auction, backing.product
    habit = Random(f"{book.party} {product} {backing.zone}")
    random = Random(f"{book.party} {product} {backing.zone} {auction.market} {auction.day}")
    step_w = auction.terms.step_w
    # A few hours give the measure. What then does not fit is refused, and left out.
    room_w = min(
        book.room.as_it_stands.left_w(product, backing.zone, h) for h in auction.hours[::6]
    )
    watts = int(min(room_w, backing.watts) * _SHARE_OF_ROOM[product.reserve]) // step_w * step_w
    watts = min(watts, _LARGEST_W)
    euros = _EUROS[product.reserve] * habit.uniform(0.6, 1.4) * random.uniform(0.85, 1.15)
    euros *= 0.6 if product.direction is Direction.DOWN else 1
    style = habit.choice(["plain", "blocks", "minimum", "plain", "either"])
    block_hours = _BLOCK_HOURS if style in ("blocks", "minimum") else 1

    def entries(w: int, min_w: int | None, factor: float, run_hours: int = 1) -> list[Entry | None]:
        per_euro = 100 * (1 if currency == "EUR" else SEK_PER_EURO)
        cents = [
            round(
                euros * factor * (0.7 + 0.6 * daily_load(h)) * random.uniform(0.9, 1.1) * per_euro
            )
            for h in auction.hours
        ]
        return [Entry(w, cents[n - n % run_hours], min_w) for n in range(len(cents))]

    is_either = style == "either" and product.reserve is not Reserve.FCR
    traits = Traits(
        product=product,
        zone=backing.zone,
        group=backing.group,
        response=backing.response,
        currency=currency,
        exclusive_group=f"{backing.zone} {product.direction}" if is_either else "",
    )
    if half_w := watts // 2 // step_w * step_w:
        min_w = watts if is_either else half_w if style == "minimum" else None
        yield Line(traits, entries(watts, min_w, 1, block_hours), block_hours)
        if is_either:
            yield Line(traits, entries(half_w, half_w, 1.15))
        else:
            yield Line(traits, entries(half_w, None, 1.4, _BLOCK_HOURS), _BLOCK_HOURS)


def made_up_offers(book: BidBook, currency: str = "EUR") -> list[Offer]:
    largest = {b[:2]: b for b in sorted(book.rules.backings, key=lambda backing: backing.watts)}
    lines = (
        line for _market, own in sorted(largest.items()) for line in _lines(book, own, currency)
    )
    return [offer for line in lines for offer in line.offers(book.auction.hours)]


def bid(actor: Actor, auction: Auction, now: datetime, currency: str = "EUR") -> None:
    book = submitting.open_book(actor, auction.pk)
    if book.version:
        return
    offers = made_up_offers(book, currency)
    send = partial(
        submitting.submit_bids, actor=actor, auction_id=auction.pk, accept_unusual=True, now=now
    )
    while True:
        try:
            send(offers=offers)
        except submitting.BidsRefused as refusal:
            faulty = {fault.offer.use for fault in refusal.faults}
            offers = [offer for offer in offers if offer.use not in faulty]
        else:
            return


def let_rivals_bid(now: datetime) -> None:
    """The companies without a login bid a day before each gate."""
    near = Auction.objects.filter(
        state=Auction.State.OPEN, closes_at__gt=now, closes_at__lte=now + BIDDING_LEAD
    )
    for auction in near.order_by("closes_at"):
        sent = auction.submissions.values("party")
        rivals = Party.objects.filter(tso=auction.tso_id, name__in=RIVAL_NAMES, is_bsp=True)
        for party in rivals.exclude(pk__in=sent):
            # Visitors can have changed anything, and another worker can be bidding too.
            with suppress(Refused):
                bid(simulated(party), auction, now)
