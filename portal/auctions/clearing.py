"""Clearing an auction: a worker gathers and computes outside any transaction, then stores."""

from datetime import datetime

from django.conf import settings
from django.db import transaction
from django.utils.translation import gettext as _

from portal.auctions import publishing
from portal.auctions.gather import Gathered, folder_id
from portal.auctions.models import Auction, Clearing, ClearingFiles
from portal.auctions.notices import tell_staff
from portal.auctions.outcomes import kept_of
from portal.auctions.readiness import lacks, lacks_label
from portal.core import audit, clock
from portal.core.access import Actor
from portal.core.formatting import deadline_label
from portal.markets.days import lock_tso
from settlement.clearing.engine import clear
from settlement.faults import BadInput, Fault
from settlement.periods import day_start, has_passed, to_utc

State = Auction.State


def queue_clearing(
    auction: Auction,
    kind: str,
    *,
    actor: Actor,
    now: datetime,
    needs_review: bool = False,
    time_limit_s: int | None = None,
) -> Clearing:
    """The caller holds the TSO's lock."""
    clearing = Clearing(
        tso_id=auction.tso_id,
        auction=auction,
        kind=kind,
        needs_review=needs_review,
        time_limit_s=time_limit_s or settings.KVART_CLEARING_SECONDS,
        started_by=actor.signature[:254],
        started_at=now,
    )
    clearing.queue(Clearing.State.RUNNING)
    if kind == Clearing.Kind.ORDINARY:
        auction.state, auction.clearing, auction.held_because = State.CLOSED, clearing, ""
        auction.save()
    return clearing


def hold(auction: Auction, because: str = "") -> None:
    """With a cause it waits for staff, and without one for its inputs."""
    auction.state, auction.clearing, auction.held_because = State.HELD, None, because
    auction.save()


def clear_or_hold(auction: Auction, now: datetime) -> None:
    """Start the clearing, unless an input is missing. The caller holds the TSO's lock."""
    actor = Actor.system(auction.tso_id)
    if auction.in_fallback:
        hold(auction, _("The fallback is on. Enter its result, or end it."))
    elif missing := lacks(auction):
        hold(auction)
        text = _("%(auction)s is held, and its results are due by %(due)s. Missing: %(what)s")
        about = {"auction": auction, "due": deadline_label(auction.results_due_at)}
        tell_staff(
            "auction.held", text % (about | {"what": lacks_label(missing)}), auction, actor, now
        )
    else:
        queue_clearing(auction, Clearing.Kind.ORDINARY, actor=actor, now=now)


def execute_clearing(clearing_id: int, *, now: datetime | None = None) -> None:
    if clearing := Clearing.claim(clearing_id):
        with clearing.ending_on_error():
            while not _attempt(clearing, now):
                clearing.report(_("The inputs changed; starting again"), 0)
    hold_the_failed(now or clock.now())


def _attempt(clearing: Clearing, now: datetime | None) -> bool:
    auction = Auction.objects.get(pk=clearing.auction_id)
    clearing.report(_("Gathering the bids"), 0.02)
    if auction.state == State.CLEARED:
        # Its bids would count twice against their BSPs' room: as offered, and as owed.
        raise BadInput([Fault(_("The result was published before this began."))])
    if missing := lacks(auction):
        raise BadInput(Fault(_("This is missing: %(what)s") % {"what": what}) for what in missing)
    gathered = Gathered(auction)
    outcome = clear(
        gathered.folder, auction.book, time_limit_s=clearing.time_limit_s, progress=clearing.report
    )
    bid_ids = {folder_id(bid.pk): bid.pk for bid in gathered.bids}
    fields, files = kept_of(auction, gathered.folder, outcome, bid_ids, gathered.cuts)
    fields |= {"fingerprint": gathered.fingerprint, "per_euro_millionths": gathered.rate}
    return _store(clearing, fields, files, now or clock.now())


@transaction.atomic
def _store(
    clearing: Clearing, fields: dict[str, object], files: ClearingFiles, now: datetime
) -> bool:
    """Return False if what the result was computed from has changed meanwhile."""
    tso = lock_tso(clearing.tso_id)
    auction = Auction.objects.get(pk=clearing.auction_id)
    counts = auction.clearing_id == clearing.pk
    present = Gathered(auction) if counts else None
    if present and (present.fingerprint != fields["fingerprint"] or lacks(auction)):
        return False
    if not clearing.finish(Clearing.State.DONE, **fields):
        return True  # Another worker took it over, and finished first.
    files.clearing = clearing
    files.save(force_insert=True)
    if not present:
        return True
    actor, auction.clearing = Actor.system(tso.pk), clearing
    # After an outage staff may have mailed a fallback result, which this one must not overrule.
    is_late = has_passed(min(auction.results_due_at, to_utc(day_start(auction.day))), arrived=now)
    is_unproven = any(search["timed_out"] for search in clearing.searches)
    if tso.reviews_results or clearing.needs_review or is_unproven or is_late:
        send_to_review(auction, actor, now)
    else:
        audit.record("auction.cleared", _("Cleared"), actor=actor, subject=auction, at=now)
        publishing.publish(auction, present.bids, actor, now)
    if clearing.alerts:
        text = f"{auction}. {' '.join(clearing.alerts[:3])}"
        if more := len(clearing.alerts[3:]):
            text += " " + _("The auction's page has %(count)d more.") % {"count": more}
        tell_staff("auction.alert", text, auction, actor, now)
    return True


def send_to_review(auction: Auction, actor: Actor, now: datetime) -> None:
    auction.state, auction.held_because = State.REVIEW, ""
    auction.save()
    text = _("The result of %(auction)s waits for your review. It is due by %(due)s.")
    text %= {"auction": auction, "due": deadline_label(auction.results_due_at)}
    tell_staff("auction.review", text, auction, actor, now)


def hold_the_failed(now: datetime) -> None:
    """Hand staff the auctions whose clearing ended without a result."""
    ended = (Clearing.State.REFUSED, Clearing.State.FAILED)
    stuck = Auction.objects.filter(state=State.CLOSED, clearing__state__in=ended)
    for pk, tso_id in list(stuck.values_list("pk", "tso")):
        with transaction.atomic():
            lock_tso(tso_id)
            if (auction := stuck.filter(pk=pk).first()) and auction.clearing:
                text = _("%(clearing)s of %(auction)s gave no result: %(why)s") % {
                    "clearing": auction.clearing,
                    "auction": auction,
                    "why": auction.clearing.faults[0]["message"],
                }
                # An input that went missing meanwhile holds it only until it is given again.
                goes_on = not auction.clearing.needs_review and lacks(auction)
                hold(auction, "" if goes_on else text)
                tell_staff("auction.failed", text, auction, Actor.system(tso_id), now)
