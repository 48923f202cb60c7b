"""The auctions by the clock: they open, close and clear, and reminders go out before the gate."""

from collections.abc import Callable, Collection, Iterator
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.auctions import history
from portal.auctions.clearing import clear_or_hold, hold_the_failed
from portal.auctions.inputs import markets_in_use
from portal.auctions.models import Auction
from portal.auctions.notices import tell_market
from portal.auctions.readiness import RATE_ALERT, lacks, lacks_label
from portal.core import audit
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.formatting import deadline_label, moment_label
from portal.core.models import Notification
from portal.core.notifications import remind
from portal.markets.calendar import Calendar
from portal.markets.days import first_market_day, lock_tso
from portal.markets.models import Tso
from settlement.periods import days_between, has_passed, to_utc

State = Auction.State
GRACE = timedelta(seconds=5)
"""How long a gate waits for requests that arrived in time, before it locks the auction."""
INPUT_ALERTS = (timedelta(days=3), RATE_ALERT, timedelta(hours=12))
"""Before the gate. The first spans a weekend, and the others fall at noon for a night gate."""
_LONGEST_OPEN = timedelta(days=31)

_first_day: Callable[[], date] = lambda: date.min  # noqa: E731


def open_only_from(first_day: Callable[[], date]) -> None:
    """Let the sandbox pass over the days in the middle of a long jump."""
    global _first_day
    _first_day = first_day


def _planned(tso_id: int, known: Collection[tuple[str, date]], now: datetime) -> Iterator[Auction]:
    """Yield the auctions whose gate lies ahead by the terms, if they are known or have to open."""
    if not (markets := markets_in_use(tso_id)):
        return
    calendar, today = Calendar(tso_id), day_of(now)
    first_day = max(today, _first_day(), first_market_day(tso_id))
    for day in days_between(first_day, today + _LONGEST_OPEN):
        if (rulebook := calendar.rulebook(day)) is None:
            continue
        figures = calendar.figures(day)
        for market in (market for market in rulebook.auctions.markets if market.key in markets):
            opens_at, closes_at = (to_utc(f(day, figures)) for f in (market.opens, market.closes))
            is_open = (market.key, day) in known or has_passed(opens_at, arrived=now)
            if is_open and not has_passed(closes_at, arrived=now):
                yield Auction(
                    tso_id=tso_id,
                    market=market.key,
                    day=day,
                    rulebook=rulebook.key,
                    opens_at=opens_at,
                    closes_at=closes_at,
                    results_due_at=max(closes_at, to_utc(market.results_due(day, figures))),
                )


def open_auctions(now: datetime, tso_id: int | None = None) -> None:
    """Also let those that are open follow a change of their terms."""
    for own_id in [tso_id] if tso_id else Tso.objects.values_list("pk", flat=True):
        coming = Auction.objects.filter(tso=own_id, day__gte=day_of(now))
        known = {(auction.market, auction.day): auction for auction in coming}
        for planned in _planned(own_id, known, now):
            if (auction := known.get((planned.market, planned.day))) is None:
                Auction.objects.bulk_create([planned], ignore_conflicts=True)
            elif _changed_terms(auction, planned, now):
                _follow(auction.pk, planned, now)


def _changed_terms(auction: Auction, planned: Auction, now: datetime) -> dict[str, object]:
    names = ("rulebook", *(() if auction.is_extended else ("closes_at", "results_due_at")))
    changed = (name for name in names if getattr(auction, name) != getattr(planned, name))
    return {name: getattr(planned, name) for name in changed if auction.takes_bids(now)}


@transaction.atomic
def _follow(auction_id: int, planned: Auction, now: datetime) -> None:
    lock_tso(planned.tso_id)
    auction = Auction.objects.get(pk=auction_id)
    if terms := _changed_terms(auction, planned, now):
        audit.apply(auction, terms)
    if "closes_at" in terms:
        text = _("The terms have changed, and the gate of %(auction)s moves to %(time)s.")
        text %= {"auction": auction, "time": moment_label(auction.closes_at)}
        tell_market("auction.moved", text, auction, Actor.system(auction.tso_id), now)


def close_auctions(now: datetime) -> None:
    """Close those whose gate has passed, and go on with the held ones that now lack nothing."""
    passed = Q(state=State.OPEN, closes_at__lte=now - GRACE)
    waiting = Q(state=State.HELD, held_because="", day__gte=day_of(now))
    due = Auction.objects.filter(passed | waiting).order_by("closes_at", "pk")
    for seen in list(due):
        if seen.state == State.HELD and lacks(seen):
            continue
        with transaction.atomic():
            # Waits for the submissions under way. Any later one finds the auction closed.
            lock_tso(seen.tso_id)
            if auction := due.filter(pk=seen.pk).first():
                if auction.state == State.OPEN:
                    text = _("The gate closed with %(count)d bids")
                    text %= {"count": auction.bids.standing().count()}
                    actor = Actor.system(auction.tso_id)
                    audit.record("auction.closed", text, actor=actor, subject=auction, at=now)
                clear_or_hold(auction, now)
    hold_the_failed(now)


def _reminder_lead(auction: Auction, calendar: Calendar) -> timedelta:
    return timedelta(minutes=int(calendar.figures(auction.day)["bid_reminder_minutes"]))


def _near_their_gate(now: datetime) -> list[Auction]:
    near = Q(closes_at__gt=now, closes_at__lte=now + INPUT_ALERTS[0])
    return list(Auction.objects.filter(near, state=State.OPEN))


def send_reminders(now: datetime) -> None:
    auctions = _near_their_gate(now)
    calendars = {auction.tso_id: Calendar(auction.tso_id) for auction in auctions}
    remind([r for a in auctions for r in _reminders(a, calendars[a.tso_id], now)])


def _reminders(auction: Auction, calendar: Calendar, now: datetime) -> Iterator[Notification]:
    left, gate = auction.closes_at - now, deadline_label(auction.closes_at)
    shared = {"tso_id": auction.tso_id, "at": now}
    if missing := lacks(auction, now):
        text = _("%(auction)s closes %(gate)s, and cannot clear without: %(what)s")
        yield Notification(
            key=f"auction.lacks:{auction.pk}:{sum(left <= lead for lead in INPUT_ALERTS)}",
            text=text % {"auction": auction, "gate": gate, "what": lacks_label(missing)},
            url=auction.get_absolute_url(),
            **shared,
        )
    if left <= _reminder_lead(auction, calendar):
        text = _("You usually bid, but have sent nothing to %(auction)s. It closes %(gate)s.")
        for party_id in sorted(history.missing_regulars(auction)):
            yield Notification(
                key=f"auction.reminder:{auction.pk}:{party_id}",
                text=text % {"auction": auction, "gate": gate},
                url=reverse("auctions:grid", args=[auction.pk]),
                party_id=party_id,
                **shared,
            )


def next_instant(after: datetime) -> datetime | None:
    auctions = list(Auction.objects.filter(state=State.OPEN))
    calendars = {auction.tso_id: Calendar(auction.tso_id) for auction in auctions}
    instants = (
        auction.closes_at - lead
        for auction in auctions
        for lead in (-GRACE, _reminder_lead(auction, calendars[auction.tso_id]), *INPUT_ALERTS)
    )
    return min((instant for instant in instants if instant > after), default=None)
