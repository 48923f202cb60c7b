"""Why a bid that was accepted cannot be activated after all, and what one in euros costs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.activation.bids.rules import euro_rate, rules_by_party
from portal.activation.extending import Bar, BarCause
from portal.activation.models.bids import EnergyBid
from portal.core.queries import batches
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from settlement.activation.backing import Load, Pool
from settlement.activation.checking import EnergyRules, in_book_cents
from settlement.activation.offers import EnergyOffer
from settlement.activation.relating import beyond_volume, overdrawn_words
from settlement.periods import delivery_day, to_instant


def _by_day(bids: Sequence[EnergyBid]) -> dict[date, list[EnergyBid]]:
    found = defaultdict(list)
    for bid in bids:
        found[delivery_day(to_instant(bid.start))].append(bid)
    return found


def converted_prices(
    calendar: Calendar, bids: Sequence[EnergyBid]
) -> Iterator[tuple[int, int | None]]:
    for day, own in _by_day(bids).items():
        currency = calendar.nearest_rulebook(day).currency
        if foreign := [bid for bid in own if bid.currency != currency]:
            rate = euro_rate(calendar, day)
            for bid in foreign:
                cents = bid.price_cents
                yield bid.pk, in_book_cents(cents, rate) if rate and cents is not None else None


def lapsed_bids(
    calendar: Calendar, bids: Sequence[EnergyBid], now: datetime
) -> Iterator[tuple[int, Bar]]:
    for day, own in _by_day([bid for bid in bids if not bid.ended_by_id]).items():
        parties = list(Party.objects.filter(pk__in={bid.party_id for bid in own}))
        if rules := rules_by_party(calendar, parties, day):
            asked = {bid.pk for bid in own}
            yield from (found for found in _bars(rules, _with_rivals(own)) if found[0] in asked)


def _with_rivals(bids: list[EnergyBid]) -> list[EnergyBid]:
    """Add the BSPs' other bids in those periods, which share their volume. In order of arrival."""
    known, periods = {bid.pk for bid in bids}, {(bid.party_id, bid.start) for bid in bids}
    starts = [start for _party, start in periods]
    standing = EnergyBid.objects.standing().order_by()
    around = standing.filter(
        party__in={party for party, _start in periods}, start__range=(min(starts), max(starts))
    )
    lacking = [
        pk
        for pk, party, start in around.values_list("pk", "party", "start")
        if pk not in known and (party, start) in periods
    ]
    others = (bid for some in batches(lacking) for bid in standing.filter(pk__in=some))
    return sorted([*bids, *others], key=lambda bid: bid.pk)


def _bars(rules_of: dict[int, EnergyRules], bids: list[EnergyBid]) -> Iterator[tuple[int, Bar]]:
    resting: dict[tuple[int, Pool, int], dict[int, EnergyOffer]] = defaultdict(dict)
    for bid in bids:
        rules, offer = rules_of[bid.party_id], bid.offer
        if bar := _own_bar(rules, offer):
            yield bid.pk, bar
        elif isinstance(pool := rules.pool(offer), Pool):
            resting[bid.party_id, pool, offer.start][bid.pk] = offer
    for (party_id, pool, start), by_id in resting.items():
        offers = list(by_id.values())
        if sum(offer.w for offer in offers) <= pool.watts_in(start, offers[0].end):
            continue
        bid_w = Load(offers).watts
        why = _("%s The dearest give way.") % overdrawn_words(pool, offers[0], bid_w)
        is_out = bid_w <= pool.watts
        bar = Bar(BarCause.FAULT, "OBL-8", why) if is_out else Bar(BarCause.INVALID, "ACT-1", why)
        beyond = {offer.reference for offer in beyond_volume(rules_of[party_id], pool, offers)}
        yield from ((pk, bar) for pk, offer in by_id.items() if offer.reference in beyond)


def _own_bar(rules: EnergyRules, offer: EnergyOffer) -> Bar | None:
    # A new rulebook may have come since, with another period or currency.
    if flaw := rules.period_flaw(offer) or next(rules.lapses(offer), None):
        return Bar(BarCause.INVALID, flaw.rule, flaw.message)
    if offer.currency not in rules.currencies:
        text = _("Bids for this day are in %(currency)s.") % {"currency": rules.book.currency}
        return Bar(BarCause.INVALID, "ACT-1", text)
    if offer.price_cents is not None and rules.price_cents(offer) is None:
        return Bar(BarCause.STAFF, "ACT-1", _("The TSO has not yet set the day's rate for euros."))
    return None
