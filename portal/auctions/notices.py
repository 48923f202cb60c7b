"""Telling staff, or the whole market, about an auction or invitation."""

from datetime import datetime

from portal.auctions.models import Auction, Invitation, Notice
from portal.core import audit
from portal.core.access import Actor, Role
from portal.core.clock import day_of
from portal.parties.agreements import active_parties


def tell_staff(
    action: str, text: str, subject: Auction | Invitation, actor: Actor, now: datetime
) -> None:
    audit.announce(action, text, actor=actor, subject=subject, at=now, to=[None])


def tell_market(
    action: str, text: str, subject: Auction | Invitation, actor: Actor, now: datetime
) -> None:
    """Notify staff and every BSP, and put it on the public page (PUB-3)."""
    auction = subject if isinstance(subject, Auction) else None
    Notice.objects.create(tso_id=actor.tso_id, at=now, text=text, auction=auction)
    bsps = active_parties(actor.tso_id, Role.BSP, day_of(now)).values_list("pk", flat=True)
    audit.announce(action, text, actor=actor, subject=subject, at=now, to=[None, *bsps])
