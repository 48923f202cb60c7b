"""Staff draw up an invitation and publish it, and the clock closes it (BID-8)."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from portal.auctions.models import Invitation, Segment, SegmentBid
from portal.auctions.models.invitations import InvitationQuerySet
from portal.auctions.notices import tell_market, tell_staff
from portal.auctions.schedule import GRACE
from portal.auctions.steering import steers
from portal.core import audit
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.formatting import date_label, moment_label
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from settlement.bidding.sizes import off_step
from settlement.codes import Product, Reserve
from settlement.entry.items import months_before
from settlement.money import MEGA
from settlement.periods import HOUR_S, day_start, to_utc

State = Invitation.State


def find(actor: Actor, invitation_id: int, *states: str) -> Invitation:
    invitation = Invitation.objects.visible_to(actor).get(pk=invitation_id)
    if invitation.state not in states:
        message = _("That cannot be done now. The invitation's state is: %(state)s.")
        raise Conflict(message % {"state": invitation.get_state_display().lower()})
    return invitation


def last_day_to_publish(calendar: Calendar, month: date) -> date:
    return months_before(month, int(calendar.figures(month).get("invitation_months", 0)))


def _held(actor: Actor) -> InvitationQuerySet:
    return Invitation.objects.visible_to(actor).exclude(state__in=[State.CANCELLED, State.LAPSED])


def next_free_month(actor: Actor, today: date) -> date:
    """Return the first that has no invitation, and can still be given its notice."""
    calendar, taken = Calendar(actor.tso_id), set(_held(actor).values_list("month", flat=True))
    month = today.replace(day=1)
    while month in taken or month <= today or last_day_to_publish(calendar, month) < today:
        month = months_before(month, -1)
    return month


def _check_times(invitation: Invitation, now: datetime) -> None:
    calendar, month = Calendar(invitation.tso_id), invitation.month
    if not calendar.require_rulebook(month, field="month").auctions.has_invitations:
        raise Refused("BID-8", _("The terms of that month have no mFRR-D."), field="month")
    if month.day != 1:
        raise Refused("BID-8", _("Give the first day of the month."), field="month")
    if invitation.state == State.DRAFT and day_of(now) > (
        last := last_day_to_publish(calendar, month)
    ):
        message = _(
            "An invitation for that month had to be published by %(day)s. Choose a later one."
        )
        raise Refused("BID-8", message % {"day": date_label(last)}, field="month")
    begins = to_utc(day_start(month))
    lead = timedelta(days=int(calendar.figures(month)["invitation_gate_days"]))
    earliest = max(now, to_utc(day_start(month - lead)))
    if invitation.closes_at <= now or not earliest <= invitation.closes_at < begins:
        message = _("The gate has to lie ahead, from %(earliest)s on and before the month begins.")
        raise Refused("BID-8", message % {"earliest": moment_label(earliest)}, field="closes_at")
    if not invitation.closes_at < invitation.binds_until <= begins:
        message = _("Bids bind beyond the gate, and at most until the month begins.")
        raise Refused("BID-8", message, field="binds_until")


def _record(action: str, summary: str, invitation: Invitation, actor: Actor, now: datetime) -> None:
    audit.record(action, summary, actor=actor, subject=invitation, at=now)


@steers
def draft_invitation(
    *,
    actor: Actor,
    month: date,
    closes_at: datetime,
    binds_until: datetime,
    note: str = "",
    copies_segments: bool = False,
    now: datetime,
) -> Invitation:
    invitation = Invitation(
        tso_id=actor.tso_id, month=month, closes_at=closes_at, binds_until=binds_until, note=note
    )
    _check_times(invitation, now)
    if _held(actor).filter(month=month).exists():
        raise Refused("BID-8", _("That month already has an invitation."), field="month")
    last = _held(actor).first()
    invitation.save()
    for segment in last.segments.all() if last and copies_segments else ():
        segment.pk, segment.bought_w, segment.price_cents = None, None, None
        segment.invitation = invitation
        segment.save()
    _record("invitation.drafted", _("Drafted %s") % invitation, invitation, actor, now)
    return invitation


@steers
def move_invitation(
    *,
    actor: Actor,
    invitation_id: int,
    closes_at: datetime,
    binds_until: datetime,
    reason: str,
    now: datetime,
) -> Invitation:
    """Once it is published, the gate only moves later, and BSPs can still withdraw."""
    invitation = find(actor, invitation_id, State.DRAFT, State.OPEN, State.CLOSED)
    is_draft = invitation.state == State.DRAFT
    if not is_draft and closes_at < invitation.closes_at:
        message = _("A published gate only moves later. Give %(time)s or after.")
        raise Refused(
            "BID-8", message % {"time": moment_label(invitation.closes_at)}, field="closes_at"
        )
    invitation.closes_at, invitation.binds_until = closes_at, binds_until
    _check_times(invitation, now)
    invitation.state = State.DRAFT if is_draft else State.OPEN
    invitation.save()
    text = _("%(what)s now closes %(gate)s, and its bids bind until %(end)s")
    text %= {"what": invitation, "gate": moment_label(closes_at), "end": moment_label(binds_until)}
    tell = _record if is_draft else tell_market
    tell("invitation.moved", audit.with_reason(text, reason), invitation, actor, now)
    return invitation


def hours_of(segment: Segment) -> set[int]:
    spans = (span for day in segment.invitation.days for span in segment.spans(day))
    return {hour for span in spans for hour in range(*span, HOUR_S)}


@steers
def add_segments(
    *,
    actor: Actor,
    invitation_id: int,
    name: str,
    product: str,
    zones: Sequence[str],
    days: str,
    from_hour: int,
    to_hour: int,
    volume_w: int,
    now: datetime,
) -> list[Segment]:
    invitation = find(actor, invitation_id, State.DRAFT)
    known = Calendar(actor.tso_id).require_rulebook(invitation.month).zones
    if Product(product).reserve is not Reserve.MFRR_D or not set(zones) <= set(known):
        raise Refused("BID-8", _("Choose mFRR-D up or down, in this TSO's zones."))
    if from_hour == to_hour:
        raise Refused("BID-8", _("For the whole day, give 0 and 24."), field="to_hour")
    if problem := off_step(volume_w, MEGA):
        raise Refused("BID-2", problem, field="volume_mw")
    shared = {"name": name, "days": days, "from_hour": from_hour, "to_hour": to_hour}
    segments = [
        Segment(invitation=invitation, product=product, zone=zone, watts=volume_w, **shared)
        for zone in dict.fromkeys(zones)
    ]
    for other in invitation.segments.filter(product=product, zone__in=zones):
        if hours_of(other) & hours_of(segments[0]):
            message = _("Its hours overlap “%(other)s”. An hour can have only one price.")
            raise Refused("BID-8", message % {"other": other}, field="from_hour")
    for segment in segments:
        segment.save()
        _record("segment.added", _("Added the segment %s") % segment, invitation, actor, now)
    return segments


@steers
def remove_segment(*, actor: Actor, segment_id: int, now: datetime) -> Segment:
    segment = Segment.objects.visible_to(actor).get(pk=segment_id)
    invitation = find(actor, segment.invitation_id, State.DRAFT)
    _record("segment.removed", _("Removed the segment %s") % segment, invitation, actor, now)
    segment.delete()
    return segment


@steers
def publish_invitation(*, actor: Actor, invitation_id: int, now: datetime) -> Invitation:
    invitation = find(actor, invitation_id, State.DRAFT)
    _check_times(invitation, now)
    if not invitation.segments.exists():
        raise Refused("BID-8", _("Add at least one segment first."))
    invitation.state, invitation.published_at = State.OPEN, now
    invitation.save()
    text = _("Bids are invited for %(what)s, until %(gate)s.")
    text %= {"what": invitation, "gate": moment_label(invitation.closes_at)}
    tell_market("invitation.published", text, invitation, actor, now)
    return invitation


def _end(invitation: Invitation, state: str, text: str, actor: Actor, now: datetime) -> None:
    tell = _record if invitation.state == State.DRAFT else tell_market
    invitation.state = state
    invitation.save()
    bids = SegmentBid.objects.standing().filter(segment__invitation=invitation)
    bids.update(won_w=0, earned_cents=0, reason=text)
    tell(f"invitation.{state}", text, invitation, actor, now)


@steers
def cancel_invitation(
    *, actor: Actor, invitation_id: int, reason: str, now: datetime
) -> Invitation:
    invitation = find(actor, invitation_id, State.DRAFT, State.OPEN, State.CLOSED)
    text = audit.with_reason(_("%s is cancelled, and no bid binds") % invitation, reason)
    _end(invitation, State.CANCELLED, text, actor, now)
    return invitation


def close_invitations(now: datetime) -> None:
    passed = Q(state=State.OPEN, closes_at__lte=now - GRACE)
    due = Invitation.objects.filter(passed | Q(state=State.CLOSED, binds_until__lte=now))
    for pk, tso_id in list(due.values_list("pk", "tso")):
        with transaction.atomic():
            actor = Actor.system(lock_tso(tso_id).pk)
            if (invitation := due.filter(pk=pk).first()) is None:
                continue
            if invitation.binds_until <= now:
                text = _("%s was not decided while its bids were binding, and has lapsed.")
                _end(invitation, State.LAPSED, text % invitation, actor, now)
                continue
            invitation.state = State.CLOSED
            invitation.save()
            text = _("%(what)s has closed. Decide it while the bids bind, until %(end)s.")
            text %= {"what": invitation, "end": moment_label(invitation.binds_until)}
            tell_staff("invitation.closed", text, invitation, actor, now)


def next_instant(after: datetime) -> datetime | None:
    waiting = Invitation.objects.filter(state__in=[State.OPEN, State.CLOSED])
    instants = (at for own in waiting for at in (own.closes_at + GRACE, own.binds_until))
    return min((instant for instant in instants if instant > after), default=None)
