"""The rates at which bids in another currency are ranked (BID-3)."""

from datetime import date, datetime

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.auctions.models import Auction, ExchangeRate
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.dated import check_not_past, check_period
from portal.core.formatting import date_label
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from settlement.bidding.offers import in_euro_cents
from settlement.money import MEGA, format_trimmed
from settlement.periods import days_between
from settlement.reading.columns import NumberColumn

# The bounds refuse a rate that is given the wrong way round.
RATE = NumberColumn("rate", unit="", decimals=6, minimum=MEGA, maximum=100 * MEGA, rounded=False)
_MOST_DAYS = 31


def other_currency(calendar: Calendar, day: date) -> str:
    """Return the currency beside the euro that the day's bids may be in."""
    if (book := calendar.nearest_rulebook(day)).activation.takes_euro_bids:
        return book.currency
    markets = book.auctions.markets
    return next((market.other_currency for market in markets if market.other_currency), "")


def rate_of(auction: Auction) -> int | None:
    """Return the millionths of the auction's other currency that a euro costs."""
    if not (currency := auction.terms.other_currency):
        return None
    found = ExchangeRate.objects.filter(tso=auction.tso_id, day=auction.day, currency=currency)
    return found.values_list("per_euro_millionths", flat=True).first()


@operation(STAFF, Right.TRADE)
def set_rate(
    *, actor: Actor, first_day: date, last_day: date | None = None, rate: int, now: datetime
) -> list[ExchangeRate]:
    check_not_past(first_day, day_of(now))
    check_period(first_day, last_day)
    if ((last_day or first_day) - first_day).days >= _MOST_DAYS:
        raise Refused("BID-3", _("Set at most %d days at a time.") % _MOST_DAYS, field="last_day")
    if not RATE.minimum <= rate <= RATE.maximum:
        raise Refused("BID-3", _("Give what one euro costs, from 1 to 100."), field="rate")
    if not (currency := other_currency(Calendar(actor.tso_id), first_day)):
        raise Refused("BID-3", _("All bids here are in euros, so no rate is needed."))
    rates, changes = [], {}
    for day in days_between(first_day, last_day or first_day):
        key = {"tso_id": actor.tso_id, "day": day, "currency": currency}
        stored = ExchangeRate.objects.filter(**key).first() or ExchangeRate(**key)
        before = format_trimmed(stored.per_euro_millionths) if stored.pk else ""
        changes[date_label(day)] = before, format_trimmed(rate)
        stored.per_euro_millionths = rate
        stored.save()
        rates.append(stored)
    summary = _("Set the rate to %(rate)s %(currency)s per EUR")
    audit.record(
        "rate.set",
        summary % {"rate": format_trimmed(rate), "currency": currency},
        actor=actor,
        subject=rates[0],
        at=now,
        changes=changes,
        url=reverse("auctions:rates"),
    )
    return rates


def euro_cents(price_cents: int, currency: str, rate: int | None) -> int | None:
    """Return the price at which a bid is ranked, or None while the rate that it needs is unset."""
    if currency == "EUR":
        return price_cents
    return None if rate is None else in_euro_cents(price_cents, rate)
