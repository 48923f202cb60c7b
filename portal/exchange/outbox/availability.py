"""After each period, tells every BSP which of its bids could not be activated."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce, Greatest
from django.urls import reverse
from django.utils.translation import ngettext

from portal.activation import merit
from portal.activation.extending import Bar, BarCause
from portal.activation.models.bids import EnergyBid
from portal.core.clock import day_of
from portal.exchange.models.reports import ReportedAvailability
from portal.exchange.outbox.posting import Kind, Post, documents_of
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from portal.markets.models import Tso
from portal.obligations.words import when_label
from portal.parties.models import Party
from settlement.cim.availability import Ground, UnavailableBid, write_availability
from settlement.periods import to_instant

_LOOKED_BACK = timedelta(days=1)
"""It bounds the work after an outage, or a jump of the clock."""
_GROUNDS = {
    BarCause.LINK: Ground.LINK,
    BarCause.FAULT: Ground.FAULT,
    BarCause.SILENCE: Ground.SILENCE,
    BarCause.INVALID: Ground.INVALID,
}


def _ended(tso: Any, since: Any, now: datetime) -> QuerySet[EnergyBid]:
    """`tso` and `since` are values, or references to an outer query."""
    return EnergyBid.objects.standing().filter(
        tso=tso, start__gte=since, start__lt=now, end__lte=now
    )


def _behind(now: datetime) -> QuerySet[Tso, tuple[int, datetime]]:
    """The TSOs that have bids to report on, each with the time that it has reported until."""
    oldest = Value(now - _LOOKED_BACK)
    until = Subquery(ReportedAvailability.objects.filter(tso=OuterRef("pk")).values("until"))
    tsos = Tso.objects.annotate(since=Greatest(Coalesce(until, oldest), oldest))
    behind = tsos.filter(Exists(_ended(OuterRef("pk"), OuterRef("since"), now)))
    return behind.values_list("pk", "since")


def report_unavailable(now: datetime) -> None:
    for tso_id, since in _behind(now):
        calendar, bids = Calendar(tso_id), list(_ended(tso_id, since, now).order_by("pk"))
        # Judged before the lock, which bidders would otherwise wait for.
        barred = [c for c in merit.assess(calendar, bids, now) if not c.is_available]
        with transaction.atomic():
            lock_tso(tso_id)
            if bids and dict(_behind(now)).get(tso_id) == since:
                _send(calendar, barred, now)
                until = max(bid.end for bid in bids)
                ReportedAvailability.objects.update_or_create(
                    tso_id=tso_id, defaults={"until": until}
                )


def _send(calendar: Calendar, barred: Sequence[merit.Candidate], now: datetime) -> None:
    if not barred:
        return
    post, days = Post(calendar.tso_id, now), defaultdict(list)
    for candidate in barred:
        days[candidate.bid.party_id, day_of(candidate.bid.start)].append(candidate)
    parties = Party.objects.in_bulk({party_id for party_id, _day in days})
    for (party_id, day), own in days.items():
        only_congestion = calendar.nearest_rulebook(day).activation.bars_for_congestion_only
        by_staff = Ground.CONGESTION if only_congestion else Ground.SECURITY
        for some in documents_of(own):
            start, end = min(c.bid.start for c in some), max(c.bid.end for c in some)
            bids = [
                UnavailableBid(bid.reference, bid.name, bid.zone, _grounds(bars, by_staff))
                for bid, _cents, bars in some
            ]
            write = partial(
                write_availability, start=to_instant(start), end=to_instant(end), bids=bids
            )
            summary = ngettext(
                "%(count)d unavailable bid, %(when)s",
                "%(count)d unavailable bids, %(when)s",
                len(some),
            ) % {"count": len(some), "when": when_label(start, end)}
            url = reverse("activation:energy_bids")
            post.send(parties[party_id], Kind.AVAILABILITY, write, summary, url)


def _grounds(bars: Sequence[Bar], by_staff: Ground) -> list[tuple[Ground, str]]:
    return [
        (_GROUNDS.get(bar.cause, by_staff), f"{bar.rule}: {bar.why}")
        for bar in bars
        if not bar.is_for_direct_only
    ]
