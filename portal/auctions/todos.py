"""What the auctions need of staff and of BSPs."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from itertools import islice

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.auctions import history
from portal.auctions.inputs import markets_in_use
from portal.auctions.models import Auction, Intervention, Invitation, SegmentBid
from portal.auctions.monthly.inviting import last_day_to_publish
from portal.auctions.readiness import lacks, lacks_label
from portal.auctions.schedule import INPUT_ALERTS
from portal.core.access import Actor, Right, Role
from portal.core.clock import day_of, end_of
from portal.core.dated import ONE_DAY
from portal.core.registry import Gate, Todo, todo_needing
from portal.markets.calendar import Calendar
from portal.resources.models import Prequalification

State = Auction.State
_ASKED_TO_BID = timedelta(hours=24)


_todo = partial(todo_needing, Right.TRADE)


def _open(actor: Actor, now: datetime) -> list[Auction]:
    found = Auction.objects.visible_to(actor).filter(state=State.OPEN, closes_at__gt=now)
    return list(found.order_by("closes_at"))


def next_gate(actor: Actor, now: datetime) -> Gate | None:
    if not actor.roles & {Role.STAFF, Role.BSP} or not (auctions := _open(actor, now)):
        return None
    route = "auctions:auction" if actor.is_staff else "auctions:grid"
    first = auctions[0]
    return Gate(first.market_label, first.closes_at, reverse(route, args=[first.pk]))


def of_staff(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not actor.is_staff:
        return
    tomorrow, calendar = day_of(now) + ONE_DAY, Calendar(actor.tso_id)
    in_use = markets_in_use(actor.tso_id)
    if unused := [
        m for m in calendar.nearest_rulebook(tomorrow).auctions.markets if m.key not in in_use
    ]:
        yield _todo(
            "auction.no_demand",
            _("Set the standing demand of %(market)s") % {"market": unused[0].key.label},
            _("Its auctions open once it has a demand."),
            _("Set the demand"),
            reverse("auctions:standing_inputs", args=[unused[0].key, tomorrow]),
            None,
        )
    near = [a for a in _open(actor, now) if a.closes_at - now <= INPUT_ALERTS[0]]
    lacking = ((auction, lacks(auction, now)) for auction in near)
    # The same gap mostly runs through them all, so the nearest speaks for the rest.
    for auction, missing in islice((pair for pair in lacking if pair[1]), 1):
        text = _("The clearing will be held. Missing: %(what)s") % {"what": lacks_label(missing)}
        title = _("Complete the inputs of %(auction)s") % {"auction": auction}
        url = auction.get_absolute_url()
        yield _todo("auction.lacks", title, text, _("Complete"), url, auction.closes_at)
    for auction in Auction.objects.visible_to(actor).filter(state__in=[State.HELD, State.REVIEW]):
        is_held = auction.state == State.HELD
        title = (
            _("Clear %(auction)s, which is held")
            if is_held
            else _("Review the result of %(auction)s")
        )
        yield _todo(
            f"auction.{auction.state}",
            title % {"auction": auction},
            _("Until it is published, no BSP knows what it has to deliver."),
            _("Open") if is_held else _("Review"),
            auction.get_absolute_url(),
            auction.results_due_at,
        )
    waiting = (Invitation.State.DRAFT, Invitation.State.CLOSED)
    for invitation in Invitation.objects.visible_to(actor).filter(state__in=waiting):
        url = invitation.get_absolute_url()
        if invitation.state == Invitation.State.DRAFT:
            due = end_of(last_day_to_publish(calendar, invitation.month))
            text = _("After that the notice is too short, and it cannot be published.")
            yield _todo("invitation.draft", _("Publish %s") % invitation, text, _("Open"), url, due)
        else:
            text, due = _("After that the bids no longer bind."), invitation.binds_until
            yield _todo(
                "invitation.closed", _("Decide %s") % invitation, text, _("Select"), url, due
            )


def of_a_bsp(actor: Actor, now: datetime) -> Iterator[Todo]:
    if Role.BSP not in actor.roles:
        return
    for auction in _open(actor, now):
        is_near = auction.closes_at - now <= _ASKED_TO_BID
        if is_near and actor.party_id in history.missing_regulars(auction):
            yield _todo(
                "auction.bid",
                _("Bid in %(auction)s") % {"auction": auction},
                _("You usually bid here, and have sent nothing. After the gate you cannot."),
                _("Enter bids"),
                reverse("auctions:grid", args=[auction.pk]),
                auction.closes_at,
            )
    asked = Intervention.objects.visible_to(actor).filter(state=Intervention.State.ASKED)
    for measure in asked.select_related("auction"):
        is_split, auction = measure.kind == Intervention.Kind.SPLIT, measure.auction
        title = _("Split a bid in %(auction)s") if is_split else _("Explain a price in %(auction)s")
        yield _todo(
            "intervention.asked",
            title % {"auction": auction},
            _("The TSO asks for it, and may otherwise reject the bid."),
            _("Answer"),
            measure.get_absolute_url(),
            auction.closes_at if auction.takes_bids(now) else None,
        )
    invitations = Invitation.objects.visible_to(actor)
    for invitation in invitations.filter(state=Invitation.State.OPEN, closes_at__gt=now):
        approved = Prequalification.objects.granted().on(invitation.month)
        wanted = invitation.segments.values("product")
        sent = SegmentBid.objects.visible_to(actor).filter(segment__invitation=invitation)
        may_bid = approved.filter(resource__party=actor.party_id, product__in=wanted).exists()
        if may_bid and not sent.exists():
            yield _todo(
                "invitation.bid",
                _("Bid for %s") % invitation,
                _("You are prequalified, and have sent no bid. It is the month's only round."),
                _("See the segments"),
                invitation.get_absolute_url(),
                invitation.closes_at,
            )
