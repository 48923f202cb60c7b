"""Each bidder's part of a daily auction's result, or of a month's decision on mFRR-D."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import partial

from django.utils.translation import gettext as _

from portal.auctions.models import Auction, Bid, Invitation, SegmentBid
from portal.auctions.monthly.inviting import hours_of
from portal.exchange.outbox.posting import Kind, Post, documents_of
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from settlement.cim.allocations import CapacityResult, write_capacity_results
from settlement.codes import Product
from settlement.periods import HOUR_S, to_instant

_ID_LENGTH = 60
_Results = Iterable[tuple[Party, CapacityResult]]


def send_published(market: Auction | Invitation, now: datetime) -> None:
    post = Post(market.tso_id, now)
    _send(post, market, _results(post, market), _("Result of %s") % market)


def send_withdrawn(market: Auction | Invitation, now: datetime) -> None:
    """No bid is accepted any longer, and software that read the first result has to learn it."""
    post, why = Post(market.tso_id, now), _("The result of %s is withdrawn") % market
    emptied = (
        (party, result._replace(won_w=0, paid_cents={}, why=why))
        for party, result in _results(post, market)
    )
    _send(post, market, emptied, why)


def _results(post: Post, market: Auction | Invitation) -> _Results:
    return _daily(post, market) if isinstance(market, Auction) else _monthly(post, market)


def _reference(bid: Bid) -> str:
    return bid.name if 0 < len(bid.name) <= _ID_LENGTH else str(bid.pk)


def _daily(post: Post, auction: Auction) -> Iterator[tuple[Party, CapacityResult]]:
    rows = auction.clearing.hour_results if auction.clearing else ()
    prices = {(row.area, row.product, row.start): row.price_cents for row in rows}
    terms, currency = auction.terms, auction.book.currency
    bids = auction.bids.filter(result__isnull=False).select_related("result")
    for bid in bids.prefetch_related("party"):
        product, span = Product(bid.product), (to_instant(bid.start), to_instant(bid.end))
        market = terms.area_of(bid.zone), product
        result = CapacityResult(
            mrid=f"bid-{bid.pk}",
            reference=_reference(bid),
            product=product,
            zone=bid.zone,
            resource=post.resource(bid.group_id),
            spans=[span],
            offered_w=bid.watts,
            bid_cents=bid.price_cents if bid.currency == currency else None,
            won_w=bid.result.watts,
            paid_cents={hour: prices.get((*market, hour)) for hour in range(*span, HOUR_S)},
            why=bid.result.reason,
        )
        yield bid.party, result


def _monthly(post: Post, invitation: Invitation) -> Iterator[tuple[Party, CapacityResult]]:
    bids = SegmentBid.objects.filter(segment__invitation=invitation, won_w__isnull=False)
    for bid in bids.select_related("party", "segment__invitation").order_by("pk"):
        segment = bid.segment
        result = CapacityResult(
            mrid=f"segment-bid-{bid.pk}",
            reference=str(bid.pk),
            product=Product(segment.product),
            zone=segment.zone,
            resource=post.resource(bid.group_id),
            spans=[span for day in invitation.days for span in segment.spans(day)],
            offered_w=bid.watts,
            bid_cents=bid.price_cents,
            won_w=bid.won_w or 0,
            paid_cents=dict.fromkeys(hours_of(segment), bid.paid_cents),
            why=bid.reason,
        )
        yield bid.party, result


def _send(post: Post, market: Auction | Invitation, results: _Results, summary: str) -> None:
    if isinstance(market, Auction):
        currency = market.book.currency
    else:
        currency = Calendar(market.tso_id).require_rulebook(market.month).currency
    terms = partial(
        write_capacity_results, currency=currency, is_monthly=isinstance(market, Invitation)
    )
    by_reserve = defaultdict(list)
    for party, result in results:
        by_reserve[party, result.product.reserve].append(result)
    for (party, reserve), own in by_reserve.items():
        for some in documents_of(own):
            text, url = f"{reserve.label}: {summary}", market.get_absolute_url()
            post.send(party, Kind.CAPACITY_RESULT, partial(terms, results=some), text, url)
