"""What earlier auctions say about a party and about prices."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import timedelta

from django.db.models import Max, Min, QuerySet

from portal.auctions.models import Auction, Bid, ExchangeRate, HourResult
from settlement.codes import Product

_PRICE_DAYS = 7
_OWN_PRICE_DAYS = 30
_HABIT_AUCTIONS = 5
_LEAST_FOR_A_HABIT = 2


def _before(auction: Auction) -> QuerySet[Auction]:
    earlier = Auction.objects.filter(tso=auction.tso_id, market=auction.market, day__lt=auction.day)
    return earlier.order_by("-day")


def recent_results(auction: Auction) -> list[tuple[Auction, list[HourResult]]]:
    """Return the market's latest published results, the last one first."""
    cleared = _before(auction).filter(state=Auction.State.CLEARED).select_related("clearing")
    return [(own, own.clearing.hour_results) for own in cleared[:_PRICE_DAYS] if own.clearing]


def recent_prices(
    results: list[tuple[Auction, list[HourResult]]],
) -> Mapping[tuple[str, Product], set[int]]:
    found = defaultdict(set)
    for row in (row for _auction, rows in results for row in rows):
        if row.price_cents is not None:
            found[row.area, row.product].add(row.price_cents)
    return found


def own_prices(auction: Auction, party_id: int) -> dict[tuple[str, str], tuple[int, int]]:
    """Return the range of prices that the party has lately bid, by product and currency."""
    since = auction.day - timedelta(days=_OWN_PRICE_DAYS)
    recent = Auction.objects.filter(tso=auction.tso_id, day__gte=since)
    own = Bid.objects.standing().filter(party=party_id, auction__in=recent).order_by()
    ranges = own.values("product", "currency").annotate(
        low=Min("price_cents"), high=Max("price_cents")
    )
    return {(row["product"], row["currency"]): (row["low"], row["high"]) for row in ranges}


def nearest_rate(auction: Auction) -> dict[str, int]:
    """Return the day's rate by its currency, or until staff have set it the last one before."""
    rates = ExchangeRate.objects.filter(
        tso=auction.tso_id, currency=auction.terms.other_currency, day__lte=auction.day
    )
    return dict(rates.order_by("-day").values_list("currency", "per_euro_millionths")[:1])


def missing_regulars(auction: Auction) -> set[int]:
    """Return those who bid in most of the market's last auctions, and have sent nothing to this."""
    last = _before(auction).exclude(state=Auction.State.OPEN).values_list("pk", flat=True)
    auction_ids = list(last[:_HABIT_AUCTIONS])
    bids = Bid.objects.standing().filter(auction__in=auction_ids).order_by()
    counts = Counter(party for party, _auction in bids.values_list("party", "auction").distinct())
    least = max(_LEAST_FOR_A_HABIT, len(auction_ids) // 2 + 1)
    regulars = {party for party, count in counts.items() if count >= least}
    return regulars and regulars - set(auction.submissions.values_list("party", flat=True))
