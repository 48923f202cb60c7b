"""What staff do with an auction as a whole."""

from datetime import datetime, timedelta

from django.utils.translation import gettext as _

from portal.auctions import publishing
from portal.auctions.clearing import clear_or_hold, hold, queue_clearing
from portal.auctions.gather import Gathered
from portal.auctions.models import Auction, Clearing
from portal.auctions.notices import tell_market
from portal.auctions.readiness import lacks, lacks_label
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.formatting import moment_label
from portal.core.refusals import Conflict, Refused
from portal.markets.operating import operation
from settlement.periods import day_start, to_utc

State = Auction.State
_LEAST_TIME_FOR_RESULTS = timedelta(minutes=30)
steers = operation(STAFF, Right.TRADE)


def find(actor: Actor, auction_id: int, *states: str) -> Auction:
    auction = Auction.objects.visible_to(actor).get(pk=auction_id)
    if auction.state not in states:
        message = _("That cannot be done now. The auction's state is: %(state)s.")
        raise Conflict(message % {"state": auction.get_state_display().lower()})
    return auction


def _require_inputs(auction: Auction) -> None:
    if missing := lacks(auction):
        raise Refused("", _("Give these first: %(what)s") % {"what": lacks_label(missing)})


@steers
def preview_result(*, actor: Actor, auction_id: int, now: datetime) -> Clearing:
    auction = find(actor, auction_id, State.OPEN, State.CLOSED, State.HELD, State.REVIEW)
    _require_inputs(auction)
    running = auction.clearings.filter(kind=Clearing.Kind.PREVIEW, state=Clearing.State.RUNNING)
    if earlier := running.first():
        return earlier
    preview = queue_clearing(auction, Clearing.Kind.PREVIEW, actor=actor, now=now)
    summary = _("Asked for %(preview)s") % {"preview": str(preview).lower()}
    audit.record("auction.previewed", summary, actor=actor, subject=auction, at=now)
    return preview


@steers
def extend_gate(
    *, actor: Actor, auction_id: int, closes_at: datetime, reason: str, now: datetime
) -> Auction:
    """Also opens an auction again whose result is not published."""
    auction = find(actor, auction_id, State.OPEN, State.CLOSED, State.HELD, State.REVIEW)
    earliest, latest = max(now, auction.closes_at), to_utc(day_start(auction.day))
    if not earliest < closes_at < latest:
        message = _("Give a time after %(earliest)s, and before delivery begins at %(latest)s.")
        about = {"earliest": moment_label(earliest), "latest": moment_label(latest)}
        raise Refused("BID-1", message % about, field="closes_at")
    auction.state, auction.clearing, auction.held_because = State.OPEN, None, ""
    auction.closes_at, auction.is_extended = closes_at, True
    auction.results_due_at = max(auction.results_due_at, closes_at + _LEAST_TIME_FOR_RESULTS)
    auction.save()
    text = _("The gate of %(auction)s is extended to %(time)s")
    text %= {"auction": auction, "time": moment_label(closes_at)}
    tell_market("auction.extended", audit.with_reason(text, reason), auction, actor, now)
    return auction


@steers
def clear_again(
    *, actor: Actor, auction_id: int, reason: str, time_limit_s: int | None = None, now: datetime
) -> Auction:
    auction = find(actor, auction_id, State.HELD, State.REVIEW)
    _require_inputs(auction)
    queue_clearing(
        auction,
        Clearing.Kind.ORDINARY,
        actor=actor,
        now=now,
        needs_review=True,
        time_limit_s=time_limit_s,
    )
    summary = audit.with_reason(_("Started a new clearing"), reason)
    audit.record("auction.restarted", summary, actor=actor, subject=auction, at=now)
    return auction


@steers
def publish_result(
    *, actor: Actor, auction_id: int, clearing_id: int | None = None, now: datetime
) -> Auction:
    """`clearing_id` is the result that the reviewer looked at."""
    auction = find(actor, auction_id, State.REVIEW)
    assert auction.clearing is not None
    if clearing_id not in (None, auction.clearing_id):
        raise Conflict(_("Another result has taken the place of the one you saw. Review that."))
    present = Gathered(auction)
    if present.fingerprint != auction.clearing.fingerprint:
        raise Conflict(
            _("Bids, inputs or a BSP's volume have changed since this result. Make a new one.")
        )
    publishing.publish(auction, present.bids, actor, now)
    return auction


@steers
def withdraw_result(*, actor: Actor, auction_id: int, reason: str, now: datetime) -> Auction:
    auction = find(actor, auction_id, State.CLEARED)
    publishing.retract(auction, now)
    hold(auction, _("The result was withdrawn. Correct what was wrong, and clear again."))
    text = _("The result of %(auction)s is withdrawn. The bids stay binding until a new one comes")
    text = audit.with_reason(text % {"auction": auction}, reason)
    tell_market("auction.withdrawn", text, auction, actor, now)
    return auction


@steers
def begin_fallback(*, actor: Actor, auction_id: int, reason: str, now: datetime) -> Auction:
    """CLR-7. Bids are still taken until the gate, but the auction does not clear by itself."""
    auction = find(actor, auction_id, State.OPEN, State.CLOSED, State.HELD, State.REVIEW)
    if auction.in_fallback:
        raise Conflict(_("The fallback is already on."))
    auction.in_fallback = True
    auction.save()
    if auction.state != State.OPEN:
        clear_or_hold(auction, now)
    text = _("%(auction)s will be cleared by the fallback procedure") % {"auction": auction}
    tell_market("fallback.begun", audit.with_reason(text, reason), auction, actor, now)
    return auction


@steers
def end_fallback(*, actor: Actor, auction_id: int, reason: str, now: datetime) -> Auction:
    auction = find(actor, auction_id, *State)
    if not auction.in_fallback:
        raise Conflict(_("No fallback is on."))
    auction.in_fallback = False
    auction.save()
    if auction.state != State.OPEN:
        hold(auction, _("The fallback ended without a result. Clear the auction."))
    text = _("The fallback for %(auction)s has ended, and it clears as usual")
    text = audit.with_reason(text % {"auction": auction}, reason)
    tell_market("fallback.ended", text, auction, actor, now)
    return auction
