"""Whether an auction has the inputs that its clearing needs."""

from datetime import datetime, timedelta

from django.utils.translation import gettext as _

from portal.auctions.inputs import DayInputs
from portal.auctions.models import Auction
from portal.auctions.rates import rate_of

RATE_ALERT = timedelta(hours=36)


def inputs_of(auction: Auction) -> DayInputs:
    return DayInputs(auction.tso_id, auction.book, auction.terms, auction.day)


def lacks(auction: Auction, now: datetime | None = None) -> list[str]:
    """Name the inputs that would hold the clearing.

    Given `now`, and near the gate, the rate is named even before a bid needs it.
    """
    is_warning = now and auction.takes_bids(now) and auction.closes_at - now <= RATE_ALERT
    found, currency = inputs_of(auction).gaps, auction.terms.other_currency
    is_unrated = currency and rate_of(auction) is None
    if is_unrated and (is_warning or auction.bids.standing().filter(currency=currency).exists()):
        found.append(_("The rate for %(currency)s") % {"currency": currency})
    return found


def lacks_label(found: list[str], most: int = 3) -> str:
    more = [_("and %(count)d more") % {"count": len(found) - most}] if len(found) > most else []
    return "; ".join([*found[:most], *more])
