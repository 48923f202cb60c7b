"""A BSP's bids for the segments of an invitation (BID-8)."""

from collections.abc import Hashable, Iterator
from datetime import date, datetime
from typing import Any

from django.utils.translation import gettext as _

from portal.auctions.models import Invitation, Segment, SegmentBid
from portal.core import audit
from portal.core.access import Actor
from portal.core.formatting import date_label, megawatts, moment_label, money
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.obligations.locks import trade
from portal.obligations.room import Room
from portal.obligations.stretches import stretches
from portal.parties.models import Party
from portal.resources.limits import exempt_resources
from portal.resources.models import Placement
from portal.resources.offerable import Offerable
from settlement.bidding.offers import Backing
from settlement.bidding.room import Use
from settlement.bidding.sizes import off_step
from settlement.codes import Product
from settlement.entry.terms import ExemptionKind
from settlement.money import MEGA
from settlement.periods import days_touched

_BINDING = (Invitation.State.OPEN, Invitation.State.CLOSED)


def uses_of(segment: Segment, watts: int, day: date) -> list[Use]:
    return [
        Use(Product(segment.product), segment.zone, *span, watts) for span in segment.spans(day)
    ]


def days_of(segment: Segment) -> list[date]:
    return [day for day in segment.invitation.days if segment.spans(day)]


def open_bids(party: Party, start: int, end: int) -> Iterator[tuple[Hashable, Use]]:
    days = days_touched(start, end)
    bids = SegmentBid.objects.standing().filter(
        party=party,
        segment__invitation__state__in=_BINDING,
        segment__invitation__month__range=(days[0].replace(day=1), days[-1]),
    )
    for bid in bids.select_related("segment__invitation"):
        for day in sorted(set(days) & set(bid.segment.invitation.days)):
            for use in uses_of(bid.segment, bid.watts, day):
                yield (SegmentBid, bid.pk), use


def backings_for(segment: Segment, offerable: Offerable) -> dict[str, Backing]:
    fitting = (
        b for b in offerable.backings if (b.product, b.zone) == (segment.product, segment.zone)
    )
    return {backing.group: backing for backing in fitting if backing.group_id}


def _require_open(invitation: Invitation, now: datetime) -> None:
    if not invitation.takes_bids(now):
        message = _(
            "The invitation takes no bids. Its gate is %(time)s, and then they are binding."
        )
        raise Refused("BID-8", message % {"time": moment_label(invitation.closes_at)})


def _check_size(bid: SegmentBid, calendar: Calendar) -> None:
    figures = calendar.figures(bid.segment.invitation.month)
    least_w, small_w = (int(figures[f"mfrr_d_{name}_mw"] * MEGA) for name in ("least", "small"))
    if problem := off_step(bid.watts, MEGA):
        raise Refused("BID-2", problem, field="volume_mw")
    small = SegmentBid.objects.standing().filter(
        segment__invitation=bid.segment.invitation_id,
        segment__product=bid.segment.product,
        group_id=bid.group_id,
        watts__lt=least_w,
    )
    if bid.watts < small_w or (bid.watts < least_w and set(small) - {bid.replaces}):
        message = _(
            "A bid is at least %(least)s MW. A station group may have one from %(small)s MW in "
            "each direction, in the whole invitation."
        )
        about = {"least": megawatts(least_w), "small": megawatts(small_w)}
        raise Refused("BID-8", message % about, field="volume_mw")
    if bid.min_w and (problem := off_step(bid.min_w, MEGA)):
        raise Refused("BID-2", problem, field="min_mw")
    if (bid.min_w or 0) > bid.watts:
        raise Refused("BID-2", _("The minimum is above the bid's volume."), field="min_mw")


def _check_activation(bid: SegmentBid, day: date, calendar: Calendar) -> None:
    slowest = calendar.figures(day)["mfrr_d_activation_minutes"]
    if bid.activation_minutes <= slowest:
        return
    exempt = exempt_resources(bid.party_id, ExemptionKind.MFRR_D_ENTRY, day)
    placed = Placement.objects.on(day).filter(group=bid.group_id)
    if not exempt & {None, *placed.values_list("resource", flat=True)}:
        message = _(
            "mFRR-D is fully active within %(minutes)d minutes, and this station group has no "
            "exemption on %(day)s."
        )
        about = {"minutes": slowest, "day": date_label(day)}
        raise Refused("BID-8", message % about, field="activation_minutes")


def group_excess(bid: SegmentBid, watts: int, stretch: Room) -> str | None:
    """Say so if the bid's station group cannot give that much."""
    backings = backings_for(bid.segment, stretch.offerable).values()
    most_w = sum(backing.watts for backing in backings if backing.group_id == bid.group_id)
    if watts <= most_w:
        return None
    message = _("On %(day)s “%(group)s” can give %(most)s MW, and its bids come to %(mw)s MW.")
    about = {"day": date_label(stretch.days[0]), "group": bid.group}
    return message % (about | {"most": megawatts(most_w), "mw": megawatts(watts)})


def _check(bid: SegmentBid) -> None:
    """Also finds the station group, which has to hold on every day of the segment."""
    if bid.duration_minutes and bid.duration_minutes < (bid.least_duration_minutes or 0):
        message = _("The longest duration is shorter than the least.")
        raise Refused("BID-8", message, field="duration_minutes")
    segment, calendar = bid.segment, Calendar(bid.tso_id)
    month = list(stretches(bid.party, days_of(segment)))
    backing = backings_for(segment, month[0].offerable).get(bid.group)
    if backing is None or backing.group_id is None:
        message = _("On %(day)s you have no station group “%(group)s” for this product and zone.")
        message %= {"day": date_label(month[0].days[0]), "group": bid.group}
        raise month[0].bar or Refused("BID-6", message, field="group")
    bid.group_id = backing.group_id
    beside = segment.bids.standing().filter(party=bid.party, group_id=bid.group_id)
    others = [other for other in beside if other != bid.replaces]
    _check_size(bid, calendar)
    for stretch in month:
        _check_activation(bid, stretch.days[0], calendar)
        uses = [use for day in stretch.days for use in uses_of(segment, bid.watts, day)]
        stretch.require(uses, instead_of=bid.replaces and (SegmentBid, bid.replaces.pk))
        if excess := group_excess(bid, sum(own.watts for own in (bid, *others)), stretch):
            raise Refused("BID-6", excess, field="group")


def _place(
    segment: Segment,
    replaced: SegmentBid | None,
    actor: Actor,
    now: datetime,
    given: dict[str, Any],
) -> SegmentBid:
    _require_open(segment.invitation, now)
    party = Party.objects.visible_to(actor).get()
    given = {"watts": given.pop("volume_w"), "min_w": given.pop("min_w", None) or None, **given}
    bid = SegmentBid(
        tso_id=actor.tso_id,
        party=party,
        segment=segment,
        arrived_at=now,
        replaces=replaced,
        **given,
    )
    _check(bid)
    bid.save()
    summary = _("Bid %(mw)s MW at %(price)s EUR/MW for %(segment)s, %(invitation)s") % {
        "mw": megawatts(bid.watts),
        "price": money(bid.price_cents),
        "segment": segment,
        "invitation": segment.invitation,
    }
    audit.record("segment_bid.placed", summary, actor=actor, subject=bid, at=now)
    return bid


@trade
def place_bid(*, actor: Actor, segment_id: int, now: datetime, **given: Any) -> SegmentBid:
    """`given` holds `volume_w`, and the fields that a `SegmentBid`'s BSP states."""
    return _place(Segment.objects.visible_to(actor).get(pk=segment_id), None, actor, now, given)


def _end(actor: Actor, bid_id: int, summary: str, now: datetime) -> SegmentBid:
    bid = SegmentBid.objects.visible_to(actor).get(pk=bid_id)
    _require_open(bid.segment.invitation, now)
    if bid.ended_at:
        raise Conflict(_("This bid was changed or withdrawn meanwhile. Look at those that stand."))
    audit.record("segment_bid.ended", summary % bid, actor=actor, subject=bid, at=now)
    return bid


@trade
def change_bid(*, actor: Actor, bid_id: int, now: datetime, **given: Any) -> SegmentBid:
    earlier = _end(actor, bid_id, _("Changed %s"), now)
    bid = _place(earlier.segment, earlier, actor, now, given)
    earlier.ended_at = now
    earlier.save(update_fields=["ended_at"])
    return bid


@trade
def withdraw_bid(*, actor: Actor, bid_id: int, now: datetime) -> SegmentBid:
    bid = _end(actor, bid_id, _("Withdrew %s"), now)
    bid.ended_at = now
    bid.save(update_fields=["ended_at"])
    return bid
