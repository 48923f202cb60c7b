"""Norway's mFRR-D for October 2026, a month with a day of 25 hours."""

from datetime import date, timedelta

from portal.auctions.monthly import bidding, inviting, selecting
from portal.auctions.schedule import GRACE
from portal.resources.models import Placement
from settlement.periods import day_start, to_utc
from tests.auctions import AuctionMarket, cents
from tests.entry import mw
from tests.market import NOW

MONTH = date(2026, 10, 1)
GATE = to_utc(day_start(date(2026, 9, 22)))
BOUND = GATE + timedelta(days=6)
CLOSED = GATE + GRACE
UP = "mfrr_d_up"


class InvitingMarket(AuctionMarket):
    def __init__(self):
        super().__init__("no-2026")

    def drafted(self, now=NOW, **more):
        given = {"month": MONTH, "closes_at": GATE, "binds_until": BOUND} | more
        self.invitation = inviting.draft_invitation(actor=self.staff, now=now, **given)
        return self.invitation

    def segment(self, volume_mw=30, days="all", hours=(0, 24), product=UP, zone="NO1"):
        return inviting.add_segments(
            actor=self.staff,
            invitation_id=self.invitation.pk,
            name="Hours",
            product=product,
            zones=[zone],
            days=days,
            from_hour=hours[0],
            to_hour=hours[1],
            volume_w=mw(volume_mw),
            now=NOW,
        )[0]

    def act(self, operation, now=NOW, **more):
        operation(actor=self.staff, invitation_id=self.invitation.pk, now=now, **more)
        self.invitation.refresh_from_db()

    def invite(self, *arguments, **options):
        """Publish an invitation with one segment, and return that."""
        self.drafted()
        segment = self.segment(*arguments, **options)
        self.act(inviting.publish_invitation)
        return segment

    def terms_of(self, name, volume_mw, euros=5, **more):
        placed = Placement.objects.filter(group__party__name=name).order_by("pk")
        return {
            "group": placed[0].group.name,
            "volume_w": mw(volume_mw),
            "price_cents": cents(euros),
            "activation_minutes": 15,
            "deactivation_minutes": 5,
        } | more

    def offer(self, name, segment, volume_mw, euros=5, now=NOW, **more):
        given = self.terms_of(name, volume_mw, euros, **more)
        return bidding.place_bid(actor=self.actor(name), segment_id=segment.pk, now=now, **given)

    def tick(self, now=CLOSED):
        inviting.close_invitations(now)
        self.invitation.refresh_from_db()
        return self.invitation.state

    def steer(self, bid, choice="by_price", available_mw=None, reason="A bottleneck"):
        return selecting.steer_bid(
            actor=self.staff,
            bid_id=bid.pk,
            choice=choice,
            available_w=available_mw and mw(available_mw),
            reason=reason,
            now=CLOSED,
        )

    def decide(self, *bids, now=CLOSED):
        """Return each given bid's MW won, and its price in cents."""
        self.tick()
        self.act(selecting.decide_invitation, now)
        for bid in bids:
            bid.refresh_from_db()
        return [(bid.won_w / 10**6, bid.paid_cents) for bid in bids]
