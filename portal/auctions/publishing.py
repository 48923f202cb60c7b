"""Making a result count, and taking it back. Callers hold the TSO's lock."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.auctions.extending import published_hooks, withdrawing_hooks
from portal.auctions.fitting import Entry
from portal.auctions.models import Auction, BidResult, Clearing
from portal.auctions.notices import tell_market
from portal.core import audit
from portal.core.access import Actor
from portal.core.formatting import money
from portal.core.notifications import notify
from portal.core.series import Stamp
from portal.markets.calendar import Calendar
from portal.markets.prices import set_capacity_prices
from portal.obligations import ledger
from portal.obligations.buybacks.buying import conclude_auctioned
from portal.obligations.models import Award
from settlement import codes
from settlement.clearing.rows import Cell
from settlement.periods import to_utc


def _set_prices(auction: Auction, prices: Mapping[Cell, int | None], now: datetime) -> None:
    market = auction.terms
    hourly = {
        (zone, str(product), auction.day): [
            prices.get((market.area_of(zone), product, hour)) for hour in auction.hours
        ]
        for zone in auction.book.zones
        for product in market.products
    }
    set_capacity_prices(Calendar(auction.tso_id), market.auction, hourly, Stamp(str(auction), now))


def publish(auction: Auction, entries: list[Entry], actor: Actor, now: datetime) -> None:
    """Write the awards and prices, and tell each bidder. The public sees it at the same moment."""
    clearing = auction.clearing
    assert clearing is not None
    prices = {(r.area, r.product, r.start): r.price_cents for r in clearing.hour_results}
    bids, market, currency = {bid.pk: bid for bid in entries}, auction.terms, auction.book.currency
    results, awards = [], []
    sent, won, earned = Counter[int](), Counter[int](), Counter[int]()
    for pk, watts, why, reason in clearing.files.outcomes:
        bid, cents = bids[pk], 0
        if watts:
            use = bid.use
            cell = market.area_of(use.zone), use.product
            cents = ledger.earned_cents(watts, (prices[*cell, hour] or 0 for hour in use.hours))
            awards.append(
                Award(
                    party_id=bid.party_id,
                    product=use.product.value,
                    zone=use.zone,
                    start=to_utc(use.start),
                    end=to_utc(use.end),
                    watts=watts,
                    auction=market.auction,
                    amount_cents=cents,
                    currency=currency,
                    bid_id=pk,
                    group_id=bid.group_id,
                )
            )
        results.append(
            BidResult(bid_id=pk, watts=watts, earned_cents=cents, why=why, reason=reason)
        )
        sent[bid.party_id] += 1
        won[bid.party_id] += bool(watts)
        earned[bid.party_id] += cents
    BidResult.objects.bulk_create(results, batch_size=1_000)
    ledger.grant(auction.tso_id, auction, awards, now)
    _set_prices(auction, prices, now)
    if market.auction is codes.Auction.SECOND:
        conclude_auctioned(auction.tso_id, auction.day, now)
    clearing.state = Clearing.State.PUBLISHED
    clearing.save(update_fields=["state"])
    was_in_fallback, auction.in_fallback = auction.in_fallback, False
    auction.state, auction.published_at = Auction.State.CLEARED, now
    auction.save()
    summary = _("Published the result of %(auction)s") % {"auction": auction}
    audit.record("auction.published", summary, actor=actor, subject=auction, at=now)
    for hook in published_hooks:
        hook(auction, now)
    for party_id, count in sent.items():
        text = ngettext(
            "%(auction)s: %(won)d of your %(count)d bid won. You earn %(amount)s EUR.",
            "%(auction)s: %(won)d of your %(count)d bids won. You earn %(amount)s EUR.",
            count,
        )
        about = {"won": won[party_id], "count": count, "amount": money(earned[party_id])}
        notify(
            f"auction.result:{clearing.pk}:{party_id}",
            text % (about | {"auction": auction}),
            tso_id=auction.tso_id,
            party_id=party_id,
            url=auction.get_absolute_url(),
            at=now,
        )
    if was_in_fallback:
        text = _("The fallback for %(auction)s has ended, and the result is published.")
        tell_market("fallback.ended", text % {"auction": auction}, auction, actor, now)
    elif auction.clearings.filter(state=Clearing.State.WITHDRAWN).exists():
        text = _("A new result of %(auction)s is published, in the place of the withdrawn one.")
        tell_market("auction.republished", text % {"auction": auction}, auction, actor, now)


def retract(auction: Auction, now: datetime) -> None:
    cause = _("The result of %(auction)s was withdrawn") % {"auction": auction}
    for hook in withdrawing_hooks:
        hook(auction, now)
    BidResult.objects.filter(bid__auction=auction).delete()
    ledger.withdraw(auction.tso_id, ledger.awards_of(auction), cause, now)
    _set_prices(auction, {}, now)
    Clearing.objects.filter(auction=auction, state=Clearing.State.PUBLISHED).update(
        state=Clearing.State.WITHDRAWN
    )
    auction.published_at = None
