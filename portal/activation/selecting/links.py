"""Bars from technical and conditional links (ACT-2)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from portal.activation.extending import Bar, BarCause
from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import Order
from portal.markets.calendar import Calendar
from settlement.activation.links import (
    Against,
    Hindrance,
    Use,
    conditional_hindrance,
    technical_hindrances,
)
from settlement.activation.offers import BidKind, Condition, Conditional, Link
from settlement.codes import ActivationKind, Product, Reserve
from settlement.periods import HOUR_S, delivery_day, period_start, to_instant
from settlement.reading.words import quoted

_RULE = "ACT-2"
_LINK_REACH_S = 2 * HOUR_S
_CHAIN_REACH = timedelta(days=2)
_Uses = dict[int, dict[str, list[Use]]]
"""By party, and then by a name of the party's own."""


def link_bars(
    calendar: Calendar, bids: Sequence[EnergyBid], now: datetime
) -> Iterator[tuple[int, Bar]]:
    for bid, (against, why) in hindrances(calendar, bids, now):
        if against is Against.ALL or (against is Against.DIRECT and _runs_on_if_direct(bid)):
            yield bid.pk, Bar(BarCause.LINK, _RULE, why, against is Against.DIRECT)
    yield from _broken_chains([bid for bid in bids if bid.links])


def _runs_on_if_direct(bid: EnergyBid) -> bool:
    return bid.kind == BidKind.DIRECT and Product(bid.product).reserve is Reserve.MFRR


def hindrances(
    calendar: Calendar, bids: Sequence[EnergyBid], now: datetime
) -> Iterator[tuple[EnergyBid, Hindrance]]:
    if not (linked := [bid for bid in bids if bid.technical_link or bid.conditional]):
        return
    along, of_bids = _uses(linked, now)
    days = {delivery_day(to_instant(start)) for start in {bid.start for bid in linked}}
    leads_s = {day: int(calendar.figures(day)["scheduled_lead_seconds"]) for day in days}
    for bid in linked:
        period = range(to_instant(bid.start), to_instant(bid.end))
        settled = period_start(to_instant(now) + leads_s[delivery_day(period.start)], len(period))
        if bid.technical_link:
            for hindrance in technical_hindrances(
                period,
                along[bid.party_id].get(bid.technical_link, ()),
                rest_s=60 * (bid.rest_minutes or 0),
                duration_s=bid.duration_minutes and 60 * bid.duration_minutes,
                settled=settled,
            ):
                yield bid, hindrance
        if bid.conditional and (
            found := conditional_hindrance(
                Conditional(bid.conditional),
                [Link(reference, Condition(condition)) for reference, condition in bid.links],
                of_bids[bid.party_id],
                is_settled=settled >= period.start - len(period),
            )
        ):
            yield bid, found


def _uses(bids: Sequence[EnergyBid], now: datetime) -> tuple[_Uses, _Uses]:
    """Return the activations that can bear on the bids: by technical link, and by reference."""
    limit_s = 60 * max(max(bid.rest_minutes or 0, bid.duration_minutes or 0) for bid in bids)
    first, last = min(bid.start for bid in bids), max(bid.end for bid in bids)
    reach_s = limit_s + _LINK_REACH_S
    orders = (
        Order.objects.performed()
        .filter(party__in={bid.party_id for bid in bids}, bid__isnull=False, ordered_at__lte=now)
        .between(to_instant(first) - reach_s, to_instant(last) + _LINK_REACH_S)
        .order_by()
    )
    along: _Uses = defaultdict(lambda: defaultdict(list))
    of_bids: _Uses = defaultdict(lambda: defaultdict(list))
    for party_id, link, reference, kind, *times in orders.values_list(
        "party", "bid__technical_link", "bid__reference", "kind", "start", "end", "bid__start"
    ):
        use = Use(ActivationKind(kind), *map(to_instant, times))
        along[party_id][link].append(use)
        of_bids[party_id][reference].append(use)
    return along, of_bids


def _broken_chains(bids: Sequence[EnergyBid]) -> Iterator[tuple[int, Bar]]:
    """A withdrawn bid voids those that link to it, those that link to them, and so on."""
    if not bids:
        return
    starts = [bid.start for bid in bids]
    earlier = EnergyBid.objects.filter(start__range=(min(starts) - _CHAIN_REACH, max(starts)))
    successors = EnergyBid.objects.standing().filter(
        party=OuterRef("party"), reference=OuterRef("reference")
    )
    withdrawn = earlier.filter(
        ~Exists(successors), party__in={bid.party_id for bid in bids}, ended_by__isnull=False
    )
    causes = {key: key[1] for key in withdrawn.order_by().values_list("party", "reference")}
    if not causes:
        return
    chained = earlier.standing().filter(party__in={party for party, _reference in causes})
    for party_id, reference, links in (
        chained.exclude(conditional="").order_by("start").values_list("party", "reference", "links")
    ):
        for target, _condition in links:
            if (party_id, target) in causes:
                causes[party_id, reference] = causes[party_id, target]
    text = _("Its links lead back to the bid %s, which was withdrawn.")
    for bid in bids:
        if not bid.ended_by_id and (cause := causes.get((bid.party_id, bid.reference))):
            yield bid.pk, Bar(BarCause.INVALID, _RULE, text % quoted(cause))
