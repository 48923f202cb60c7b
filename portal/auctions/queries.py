"""The figures that pages and the API share."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Case, Count, F, OuterRef, QuerySet, Subquery, When
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from portal.auctions.book import BidBook
from portal.auctions.buybacks import cleared_inputs
from portal.auctions.gather import Gathered
from portal.auctions.inputs import DEMAND, InputKey
from portal.auctions.models import Auction, Bid, Clearing, HourResult
from portal.auctions.models.bids import BidQuerySet
from portal.auctions.outcomes import offered_by_cell
from portal.core.access import STAFF, Actor
from portal.core.clock import day_of
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from settlement.bidding.offers import Offer
from settlement.bidding.room import Headroom, Use
from settlement.bidding.sheet import SHEET
from settlement.codes import Product
from settlement.money import format_cents, format_trimmed
from settlement.periods import HOUR_S, format_local, to_instant, to_local
from settlement.writing.tables import zip_bytes

State = Auction.State


def auctions(actor: Actor) -> QuerySet[Auction]:
    """Those that wait for staff, the open ones by their gate, and then the latest results."""
    own = Bid.objects.visible_to(actor).standing().filter(auction=OuterRef("pk")).order_by()
    bid_count = Subquery(own.values("auction").annotate(count=Count("pk")).values("count"))
    return (
        Auction.objects.visible_to(actor)
        .annotate(bid_count=Coalesce(bid_count, 0))
        .order_by(
            Case(When(state=State.OPEN, then=1), When(state=State.CLEARED, then=2), default=0),
            Case(When(state=State.OPEN, then=F("closes_at"))),
            "-closes_at",
            "pk",
        )
    )


def bids(actor: Actor) -> BidQuerySet:
    return Bid.objects.visible_to(actor).select_related("party", "auction", "result", "submission")


def public_hours(auction: Auction) -> list[HourResult]:
    """Return the published result, or until there is one the demand. Neither shows a bid."""
    if clearing := auction.published:
        return [row._replace(offered_w=None) for row in clearing.hour_results]
    return [
        HourResult(key.zone, Product(key.product), hour, watts)
        for key, values in cleared_inputs(auction).items()
        if key.kind == DEMAND
        for hour, watts in zip(auction.hours, values, strict=True)
    ]


def hours_for(actor: Actor, auction: Auction) -> list[HourResult]:
    """Staff also see what is offered, and a result that waits for their review."""
    if not actor.is_staff:
        return public_hours(auction)
    if auction.clearing and auction.clearing.has_result:
        return auction.clearing.hour_results
    columns = ("product", "zone", "start", "end", "watts", "party", "exclusive_group")
    offered_w = offered_by_cell(
        auction,
        (
            Use(
                Product(product),
                zone,
                to_instant(a),
                to_instant(b),
                w,
                (bsp, name) if name else None,
            )
            for product, zone, a, b, w, bsp, name in auction.bids.standing().values_list(*columns)
        ),
    )
    return [row._replace(offered_w=offered_w.get(row[:3], 0)) for row in public_hours(auction)]


def won_by_hour(own: Iterable[Bid]) -> dict[tuple[Product, str], Counter[int]]:
    found: dict[tuple[Product, str], Counter[int]] = defaultdict(Counter)
    for bid in own:
        offer = bid.offer
        for hour in offer.hours:
            found[offer.product, offer.zone][hour] += bid.outcome.watts if bid.outcome else 0
    return found


class Outlook(NamedTuple):
    """What a BSP needs to know of one product and zone while it bids."""

    product: Product
    zone: str
    demand_w: Sequence[int | None]
    last_price_cents: list[int | None]
    """At the same time of day in the market's latest result."""
    room_w: list[int]


def markets_of(
    book: BidBook, more: Iterable[tuple[Product, str]] = ()
) -> list[tuple[Product, str]]:
    found = {(backing.product, backing.zone) for backing in book.rules.backings} | set(more)
    return sorted(found, key=lambda market: (list(Product).index(market[0]), market[1]))


def outlooks(
    book: BidBook, markets: Iterable[tuple[Product, str]], room: Headroom
) -> Iterator[Outlook]:
    auction, inputs = book.auction, cleared_inputs(book.auction)
    last = {
        (row.area, row.product, to_local(row.start).hour): row.price_cents
        for _auction, rows in book.recent_results[:1]
        for row in rows
    }
    step_w = auction.terms.step_w
    for product, zone in markets:
        area = auction.terms.area_of(zone)
        yield Outlook(
            product,
            zone,
            inputs.get(
                InputKey(auction.market, DEMAND, area, product), [None] * len(auction.hours)
            ),
            [last.get((area, product, to_local(hour).hour)) for hour in auction.hours],
            [room.left_w(product, zone, hour) // step_w * step_w for hour in auction.hours],
        )


def template_rows(book: BidBook) -> tuple[list[str], list[list[object]]]:
    """Return a file of the bids that stand, with an empty row for every other hour."""
    offers = [bid.offer for bid in book.bids]
    taken = {(o.product, o.zone, o.group, o.response, h) for o in offers for h in o.hours}
    free = {(b.product, b.zone) for b in book.rules.backings if not b.group}
    offers += [
        Offer(
            product=backing.product,
            zone=backing.zone,
            group=backing.group,
            response=backing.response,
            start=hour,
            end=hour + HOUR_S,
            w=0,
            price_cents=0,
        )
        for backing in book.rules.backings
        if not backing.group or backing[:2] not in free
        for hour in book.auction.hours
        if (*backing[:4], hour) not in taken
    ]
    offers.sort(
        key=lambda o: (list(Product).index(o.product), o.zone, o.group, o.response, o.start)
    )
    header = [column.name for column in SHEET.columns]
    return header, [[cells.get(name) for name in header] for cells in map(_cells, offers)]


def _cells(offer: Offer) -> dict[str, Any]:
    cells = {name: value or None for name, value in offer.trait_values().items()}
    cells |= {"product": offer.product.value, "start": format_local(offer.start)}
    cells |= {"end": format_local(offer.end), "block": "yes" if len(offer.hours) > 1 else None}
    if offer.w:
        cells["mw"] = Decimal(format_trimmed(offer.w))
        cells["price"] = Decimal(format_cents(offer.price_cents))
    if offer.min_w == offer.w:
        cells["indivisible"] = "yes"
    elif offer.min_w:
        cells["min_mw"] = Decimal(format_trimmed(offer.min_w))
    return cells


def clearing_file(actor: Actor, clearing: Clearing, name: str) -> tuple[str, bytes]:
    """`name` is `folder` or `result`."""
    actor.require(STAFF)
    if not clearing.has_result:
        raise Refused("", _("%(clearing)s has no result.") % {"clearing": clearing})
    auction = clearing.auction
    content = bytes(getattr(clearing.files, f"{name}_zip"))
    return f"{name}-{auction.market}-{auction.day}-{clearing.pk}.zip", content


def auction_file(actor: Actor, auction: Auction, name: str) -> tuple[str, bytes]:
    """Until there is a result, the folder is that of the bids as they stand."""
    actor.require(STAFF)
    if auction.clearing and auction.clearing.has_result:
        return clearing_file(actor, auction.clearing, name)
    if name == "result":
        raise Refused("", _("The auction has no result yet."))
    gathered = Gathered(auction)
    if gathered.rate is None and any(bid.currency != "EUR" for bid in gathered.bids):
        raise Refused("BID-3", _("Set the day's rate first. The folder ranks all bids in EUR."))
    return f"folder-{auction.market}-{auction.day}.zip", zip_bytes(gathered.files)


def next_and_latest(
    actor: Actor, now: datetime
) -> list[tuple[Any, Auction | None, Auction | None]]:
    """Return each market with its next gate and its latest result."""
    own, found = auctions(actor), []
    for market in Calendar(actor.tso_id).nearest_rulebook(day_of(now)).auctions.markets:
        of_market = own.filter(market=market.key)
        coming = of_market.filter(state=State.OPEN, closes_at__gt=now).first()
        found.append((market, coming, of_market.filter(state=State.CLEARED).first()))
    return found
