"""Where the auctions meet buybacks: the raised demand, and the bids that could replace one."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from django.db.models import F

from portal.auctions.inputs import DEMAND, Hourly, InputKey
from portal.auctions.models import Auction, Bid
from portal.auctions.rates import euro_cents, rate_of
from portal.auctions.readiness import inputs_of
from portal.obligations.auctioning import Round
from portal.obligations.buybacks.buying import added_demand_w
from portal.obligations.models.buybacks import Lot
from settlement import codes
from settlement.codes import Product


def cleared_inputs(auction: Auction) -> dict[InputKey, Hourly]:
    """Return the inputs as the clearing takes them: buybacks raise the second auction's demand."""
    values, market = inputs_of(auction).values, auction.terms
    if market.auction is not codes.Auction.SECOND:
        return values
    added_w = Counter[tuple[InputKey, int]]()
    for (product, zone, hour), watts in added_demand_w(auction.tso_id, auction.day).items():
        added_w[InputKey(market.key, DEMAND, market.area_of(zone), product), hour] += watts
    return {
        key: [
            None if watts is None else watts + added_w[key, hour]
            for hour, watts in zip(auction.hours, own, strict=True)
        ]
        for key, own in values.items()
    }


def _of(tso_id: int, day: date, product: Product) -> list[Auction]:
    found = Auction.objects.filter(tso=tso_id, day=day).order_by("closes_at")
    return [auction for auction in found if product in auction.terms.products]


def rounds(tso_id: int, day: date, product: Product) -> Iterator[Round]:
    for auction in _of(tso_id, day, product):
        gate = auction.closes_at if auction.state == Auction.State.OPEN else None
        is_published = auction.state == Auction.State.CLEARED
        yield Round(auction.terms.auction, str(auction), is_published, gate)


def losing_bids(tso_id: int, day: date, product: Product) -> Iterator[tuple[int, Lot]]:
    """What staff had set aside did not lose on price, and is left out."""
    for auction in _of(tso_id, day, product):
        rate = rate_of(auction)
        lost = Bid.objects.filter(auction=auction, product=product, result__watts__lt=F("watts"))
        for bid in lost.exclude(result__why="set_aside").select_related("result"):
            if (cents := euro_cents(bid.price_cents, bid.currency, rate)) is not None:
                left_w = bid.watts - bid.result.watts
                for hour in bid.offer.hours:
                    yield bid.party_id, Lot(hour, bid.zone, left_w, cents)
