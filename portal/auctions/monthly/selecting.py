"""Choosing among an invitation's bids, and making the choice count (CLR-6)."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.auctions.extending import published_hooks, withdrawing_hooks
from portal.auctions.models import Invitation, Segment, SegmentBid
from portal.auctions.monthly.bidding import days_of, group_excess, uses_of
from portal.auctions.monthly.inviting import find, hours_of
from portal.auctions.notices import tell_market
from portal.auctions.steering import steers
from portal.core import audit
from portal.core.access import Actor
from portal.core.formatting import date_label, megawatts, moment_label, money
from portal.core.refusals import Conflict, Refused
from portal.core.series import Stamp
from portal.markets.calendar import Calendar
from portal.markets.prices import set_capacity_prices
from portal.obligations import ledger
from portal.obligations.models import Award
from portal.obligations.room import Room
from portal.obligations.stretches import stretches
from settlement.bidding.segments import Candidate, Choice, select
from settlement.bidding.sizes import off_step
from settlement.codes import Auction, Product
from settlement.money import MEGA
from settlement.periods import HOUR_S, day_periods, delivery_day, has_passed, to_utc

State = Invitation.State


def _available_w(bid: SegmentBid) -> int:
    watts = bid.watts if bid.available_w is None else bid.available_w
    return watts if watts >= (bid.min_w or 0) else 0


def selection(invitation: Invitation) -> list[tuple[Segment, list[SegmentBid]]]:
    """Return the segments and their bids by price, with the result filled in but not saved."""
    standing = SegmentBid.objects.standing().filter(segment__invitation=invitation)
    by_segment = defaultdict(list)
    for bid in standing.select_related("party").order_by("price_cents", "arrived_at", "pk"):
        by_segment[bid.segment_id].append(bid)
    found = []
    for segment in invitation.segments.all():
        bids, hour_count = by_segment[segment.pk], len(hours_of(segment))
        candidates = [
            Candidate(_available_w(bid), bid.min_w, bid.price_cents, Choice(bid.choice))
            for bid in bids
        ]
        results, segment.price_cents = select(candidates, segment.watts)
        segment.bought_w = sum(result.w for result in results)
        for bid, result in zip(bids, results, strict=True):
            bid.segment, bid.won_w, bid.paid_cents = segment, result.w, result.paid_cents
            bid.earned_cents = ledger.earned_cents(result.w, [result.paid_cents or 0] * hour_count)
            bid.reason = " ".join(filter(None, [result.reason, _staffs_reason(bid)]))
        found.append((segment, bids))
    return found


def _staffs_reason(bid: SegmentBid) -> str:
    measures = [Choice(bid.choice).label] if bid.choice != Choice.BY_PRICE else []
    if bid.available_w is not None:
        measures.append(_("%(mw)s MW of it were available") % {"mw": megawatts(bid.available_w)})
    if bid.available_w and not _available_w(bid):
        measures.append(_("That is less than its minimum"))
    return f"{'. '.join(measures)} (CLR-6): {bid.choice_reason}" if measures else ""


@steers
def steer_bid(
    *,
    actor: Actor,
    bid_id: int,
    choice: str,
    available_w: int | None = None,
    reason: str,
    now: datetime,
) -> SegmentBid:
    bid = SegmentBid.objects.visible_to(actor).get(pk=bid_id)
    find(actor, bid.segment.invitation_id, State.CLOSED)
    if bid.ended_at:
        raise Conflict(_("The BSP has changed or withdrawn this bid. Choose one that stands."))
    if available_w and (problem := off_step(available_w, MEGA)):
        raise Refused("BID-2", problem, field="available_mw")
    if available_w is not None and available_w >= bid.watts:
        message = _("Give less than the bid's %(mw)s MW, or leave it empty.")
        raise Refused("CLR-6", message % {"mw": megawatts(bid.watts)}, field="available_mw")
    bid.choice, bid.available_w, bid.choice_reason = Choice(choice).value, available_w, reason
    bid.save()
    summary = _staffs_reason(bid) or audit.with_reason(Choice.BY_PRICE.label, reason)
    audit.record("segment_bid.steered", f"{bid}: {summary}", actor=actor, subject=bid, at=now)
    return bid


def _misfits(own: list[SegmentBid], stretch: Room) -> Iterator[tuple[SegmentBid, str]]:
    if bar := stretch.bar_on({Product(bid.segment.product) for bid in own}):
        yield own[0], bar.message
    uses = [(b, u) for b in own for d in stretch.days for u in uses_of(b.segment, b.won_w or 0, d)]
    room, group_w = stretch.offering_only(use for _bid, use in uses), Counter[Hashable]()
    for bid, use in uses:
        if limit := room.excess(use):
            yield bid, f"{date_label(delivery_day(limit.hour))}: {limit.excess_in_words}"
    for bid in dict.fromkeys(bid for bid, _use in uses):
        group_w[bid.segment_id, bid.group_id] += bid.won_w or 0
        if excess := group_excess(bid, group_w[bid.segment_id, bid.group_id], stretch):
            yield bid, excess


def _require_room(winners: list[SegmentBid]) -> None:
    """A BSP can have lost volume or standing since it bid."""
    for party in dict.fromkeys(bid.party for bid in winners):
        own = [bid for bid in winners if bid.party == party]
        days = sorted({day for segment in {b.segment for b in own} for day in days_of(segment)})
        for stretch in stretches(party, days):
            for bid, how in _misfits(own, stretch):
                message = _(
                    "%(bid)s of %(party)s no longer fits. %(how)s "
                    "Make it unavailable, in whole or in part."
                )
                raise Refused("BID-6", message % {"bid": bid, "party": party, "how": how})


def _awards(invitation: Invitation, bid: SegmentBid, currency: str) -> Iterator[Award]:
    is_as_bid = bid.choice == Choice.LOCATION
    for use in (u for day in invitation.days for u in uses_of(bid.segment, bid.won_w or 0, day)):
        yield Award(
            party=bid.party,
            product=use.product,
            zone=use.zone,
            start=to_utc(use.start),
            end=to_utc(use.end),
            watts=use.watts,
            auction=Auction.SPECIAL if is_as_bid else Auction.MAIN,
            price_cents=bid.price_cents if is_as_bid else None,
            amount_cents=ledger.earned_cents(use.watts, [bid.paid_cents or 0] * len(use.hours)),
            currency=currency,
            group_id=bid.group_id,
        )


def _set_prices(invitation: Invitation, segments: list[Segment], now: datetime) -> None:
    prices = {(s.zone, s.product, hour): s.price_cents for s in segments for hour in hours_of(s)}
    hourly: dict[tuple[str, str, date], list[int | None]] = {
        (zone, product, day): [prices.get((zone, product, h)) for h in day_periods(day, HOUR_S)]
        for zone, product in {(segment.zone, segment.product) for segment in segments}
        for day in invitation.days
    }
    stamp = Stamp(str(invitation), now)
    set_capacity_prices(Calendar(invitation.tso_id), Auction.MAIN, hourly, stamp)


@steers
def decide_invitation(*, actor: Actor, invitation_id: int, now: datetime) -> Invitation:
    invitation = find(actor, invitation_id, State.CLOSED)
    if has_passed(invitation.binds_until, arrived=now):
        message = _("The bids stopped binding at %(time)s. Buy by special purchase instead.")
        raise Refused("BID-8", message % {"time": moment_label(invitation.binds_until)})
    chosen = selection(invitation)
    bids = [bid for _segment, own in chosen for bid in own]
    winners = [bid for bid in bids if bid.won_w]
    _require_room(winners)
    for record in (*(segment for segment, _own in chosen), *bids):
        record.save()
    currency = Calendar(actor.tso_id).require_rulebook(invitation.month).currency
    awards = [award for bid in winners for award in _awards(invitation, bid, currency)]
    ledger.grant(actor.tso_id, invitation, awards, now)
    _set_prices(invitation, [segment for segment, _own in chosen], now)
    invitation.state, invitation.decided_at = State.DECIDED, now
    invitation.save()
    tell_market("invitation.decided", _("%s is decided.") % invitation, invitation, actor, now)
    for hook in published_hooks:
        hook(invitation, now)
    earned = Counter[int]()
    for bid in bids:
        earned[bid.party_id] += bid.earned_cents or 0
    for party_id, cents in earned.items():
        won = (
            f"{bid.segment}: {megawatts(bid.won_w or 0)} MW, {money(bid.paid_cents)} EUR/MW"
            for bid in winners
            if bid.party_id == party_id
        )
        text = _("%(what)s: you won %(won)s, and earn %(amount)s EUR.")
        about = {"what": invitation, "won": "; ".join(won) or _("nothing"), "amount": money(cents)}
        audit.announce(
            "invitation.result",
            text % about,
            actor=actor,
            subject=invitation,
            at=now,
            party_id=party_id,
            to=[party_id],
        )
    return invitation


@steers
def withdraw_decision(
    *, actor: Actor, invitation_id: int, reason: str, now: datetime
) -> Invitation:
    invitation = find(actor, invitation_id, State.DECIDED)
    if has_passed(invitation.binds_until, arrived=now):
        message = _("The bids stopped binding at %(time)s, so no new decision could follow.")
        raise Refused("BID-8", message % {"time": moment_label(invitation.binds_until)})
    text = audit.with_reason(_("The decision on %s is withdrawn") % invitation, reason)
    ledger.withdraw(actor.tso_id, ledger.awards_of(invitation), text, now)
    for hook in withdrawing_hooks:
        hook(invitation, now)
    invitation.segments.update(bought_w=None, price_cents=None)
    SegmentBid.objects.filter(segment__invitation=invitation).update(
        won_w=None, paid_cents=None, earned_cents=None, reason=""
    )
    _set_prices(invitation, list(invitation.segments.all()), now)
    invitation.state, invitation.decided_at = State.CLOSED, None
    invitation.save()
    tell_market("invitation.undecided", text, invitation, actor, now)
    return invitation
