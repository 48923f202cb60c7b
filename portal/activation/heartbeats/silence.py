"""The bids that a missed heartbeat makes unavailable (ACT-6)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from functools import cache

from django.utils.translation import gettext as _

from portal.activation.extending import Bar, BarCause
from portal.activation.models.bids import EnergyBid
from portal.activation.models.heartbeats import Heartbeat
from portal.activation.models.orders import Order
from portal.core.formatting import moment_label
from portal.markets.calendar import Calendar
from settlement.activation.terms import ordering_time
from settlement.codes import ActivationKind
from settlement.periods import QUARTER_S, days_touched, delivery_day, to_instant, to_utc


def bars(calendar: Calendar, bids: Sequence[EnergyBid], now: datetime) -> Iterator[tuple[int, Bar]]:
    """A bid that can be ordered is judged now, and any other at its period's ordering time."""
    first = min(bid.start for bid in bids)
    missed: dict[int, list[Heartbeat]] = defaultdict(list)
    for heartbeat in Heartbeat.objects.filter(
        tso=calendar.tso_id,
        bars_until__gt=to_utc(to_instant(first) - QUARTER_S),
        answer_by__lte=min(now, max(bid.end for bid in bids)),
    ):
        missed[heartbeat.party_id].append(heartbeat)
    figures = cache(calendar.figures)

    @cache
    def cause(party_id: int, start: int, end: datetime) -> Heartbeat | None:
        ordered_at = to_utc(ordering_time(start, figures(delivery_day(start))))
        moment = now if ordered_at <= now < end else ordered_at
        return next((h for h in missed[party_id] if h.bars_at(moment)), None)

    barred = [
        (bid, found)
        for bid in bids
        if bid.party_id in missed and (found := cause(bid.party_id, to_instant(bid.start), bid.end))
    ]
    ordered = _ordered_ids(calendar, [bid for bid, _found in barred if bid.end <= now])
    why = _("The heartbeat of %(time)s was not answered in time.")
    for bid, found in barred:
        if bid.pk not in ordered:
            text = why % {"time": moment_label(found.sent_at)}
            yield bid.pk, Bar(BarCause.SILENCE, "ACT-6", text)


def _ordered_ids(calendar: Calendar, past: Sequence[EnergyBid]) -> set[int]:
    """A bid that was ordered after all is settled by its delivery, and not as unavailable."""
    if not past:
        return set()
    start, end = min(bid.start for bid in past), max(bid.end for bid in past)
    orders = Order.objects.filter(tso=calendar.tso_id).counting()
    orders = orders.between(to_instant(start), to_instant(end)).exclude(kind=ActivationKind.SKIPPED)
    return set(orders.values_list("bid", flat=True)) & {bid.pk for bid in past}


def days_barred(heartbeats: Iterable[Heartbeat]) -> set[date]:
    """A period is ordered up to a quarter ahead, so a bar can reach into the next day."""
    return {
        day
        for h in heartbeats
        if h.bars_until
        for day in days_touched(to_instant(h.answer_by), to_instant(h.bars_until) + QUARTER_S)
    }
