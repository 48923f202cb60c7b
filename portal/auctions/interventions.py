"""Staff set bids aside, or ask their BSP to split or explain them (CLR-6)."""

from datetime import datetime

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.auctions.models import Auction, Bid, Intervention
from portal.auctions.steering import steers
from portal.core import audit
from portal.core.access import Actor
from portal.core.formatting import megawatts
from portal.core.refusals import Conflict, Refused
from portal.obligations import purchasing
from portal.obligations.locks import trade
from portal.obligations.models import Purchase
from settlement.bidding.sizes import off_step

Kind, State = Intervention.Kind, Intervention.State
QUESTIONS = (Kind.SPLIT, Kind.PRICE)


def _require_unpublished(auction: Auction) -> None:
    if auction.state == Auction.State.CLEARED:
        raise Refused("CLR-6", _("The result is published. Withdraw it first."))


def _announce(
    action: str, summary: str, measure: Intervention, actor: Actor, now: datetime
) -> None:
    to = audit.other_side(actor, measure.party_id)
    audit.announce(
        action, summary, actor=actor, subject=measure, at=now, party_id=measure.party_id, to=to
    )


@steers
def intervene(
    *,
    actor: Actor,
    bid_id: int,
    kind: str,
    available_w: int | None = None,
    whole_day: bool = False,
    reason: str,
    now: datetime,
) -> Intervention:
    """With `whole_day` it covers all the BSP's bids of that product, zone and object."""
    bid = Bid.objects.visible_to(actor).get(pk=bid_id)
    if bid.ended_by_id:
        raise Conflict(_("The BSP has changed or withdrawn this bid. Choose one that stands."))
    if kind == Kind.SPLIT and not bid.auction.takes_bids(now):
        message = _("The gate has closed, so the bid cannot be split. Extend the gate first.")
        raise Refused("BID-1", message, field="kind")
    if kind not in QUESTIONS:
        _require_unpublished(bid.auction)
    if available_w := (kind == Kind.UNAVAILABLE and available_w) or 0:
        if available_w >= bid.watts:
            message = _("Give less than the bid's %(mw)s MW.") % {"mw": megawatts(bid.watts)}
            raise Refused("CLR-6", message, field="available_mw")
        if problem := off_step(available_w, bid.auction.terms.step_w):
            raise Refused("BID-2", problem, field="available_mw")
    alike = bid.auction.bids.standing().filter(
        party=bid.party_id, product=bid.product, zone=bid.zone, group=bid.group
    )
    bids = list(alike) if whole_day else [bid]
    measure = Intervention.objects.create(
        tso_id=actor.tso_id,
        party_id=bid.party_id,
        auction=bid.auction,
        kind=kind,
        state=State.ASKED if kind in QUESTIONS else State.ACTIVE,
        available_w=available_w or 0,
        reason=reason,
        created_at=now,
    )
    measure.bids.set(bids)
    summary = ngettext(
        "%(what)s: %(count)d bid in %(auction)s",
        "%(what)s: %(count)d bids in %(auction)s",
        len(bids),
    ) % {"what": measure.get_kind_display(), "count": len(bids), "auction": bid.auction}
    _announce("intervention.made", audit.with_reason(summary, reason), measure, actor, now)
    return measure


@steers
def lift_intervention(
    *, actor: Actor, intervention_id: int, reason: str, now: datetime
) -> Intervention:
    measure = Intervention.objects.visible_to(actor).get(pk=intervention_id)
    if measure.state not in (State.ACTIVE, State.ASKED):
        raise Conflict(_("It is already lifted or answered."))
    if measure.state == State.ACTIVE:
        _require_unpublished(measure.auction)
    measure.state = State.LIFTED
    measure.save(update_fields=["state"])
    summary = _("%(what)s in %(auction)s is lifted") % {"what": measure, "auction": measure.auction}
    _announce("intervention.lifted", audit.with_reason(summary, reason), measure, actor, now)
    return measure


@trade
def answer_intervention(
    *, actor: Actor, intervention_id: int, answer: str, now: datetime
) -> Intervention:
    measure = Intervention.objects.visible_to(actor).get(pk=intervention_id)
    if measure.state != State.ASKED:
        raise Conflict(_("It waits for no answer."))
    measure.state, measure.answer = State.ANSWERED, answer
    measure.save(update_fields=["state", "answer"])
    summary = _("%(party)s has answered about its bids in %(auction)s: %(answer)s")
    summary %= {"party": measure.party, "auction": measure.auction, "answer": answer}
    _announce("intervention.answered", summary, measure, actor, now)
    return measure


@steers
def buy_bid(
    *, actor: Actor, bid_id: int, volume_w: int, price_cents: int, reason: str, now: datetime
) -> Purchase:
    """Buy what a bid did not win, once its BSP has agreed: after the result it no longer binds."""
    bid = Bid.objects.visible_to(actor).get(pk=bid_id)
    if bid.state not in ("part", "lost"):
        raise Refused(
            "CLR-6", _("Only what a bid did not win in a published result can be bought.")
        )
    if volume_w > (left_w := bid.watts - bid.result.watts):
        message = _("Give at most the %(mw)s MW that it did not win.") % {"mw": megawatts(left_w)}
        raise Refused("CLR-6", message, field="volume_mw")
    return purchasing.make_special_purchase(
        actor=actor,
        party_id=bid.party_id,
        product=bid.product,
        zone=bid.zone,
        start=bid.start,
        end=bid.end,
        volume_w=volume_w,
        price_cents=price_cents,
        reason=reason,
        now=now,
    )
