"""mFRR-D, which is bought a month at a time (BID-8)."""

from datetime import date, datetime, timedelta
from typing import Self

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import dateformat
from django.utils.translation import gettext_lazy as _

from portal.auctions.models.bids import bid_state
from portal.core.access import Actor, Visible, VisibleToParty
from portal.markets.models import Tso
from portal.parties.models import Party
from settlement.bidding.segments import Choice, Days, segment_spans
from settlement.codes import Product
from settlement.periods import days_between, has_passed


class InvitationQuerySet(Visible["Invitation"]):
    def announced(self) -> Self:
        return self.exclude(published_at=None)

    def visible_to(self, actor: Actor) -> Self:
        found = self.filter(tso=actor.tso_id)
        return found if actor.is_staff else found.announced()


class Invitation(models.Model):
    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        OPEN = "open", _("Open")
        CLOSED = "closed", _("Being decided")
        DECIDED = "decided", _("Decided")
        LAPSED = "lapsed", _("Lapsed")
        CANCELLED = "cancelled", _("Cancelled")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    month = models.DateField()
    """Its first day."""
    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)
    closes_at = models.DateTimeField()
    binds_until = models.DateTimeField()
    note = models.TextField(blank=True)
    published_at = models.DateTimeField(null=True)
    decided_at = models.DateTimeField(null=True)

    objects = InvitationQuerySet.as_manager()

    class Meta:
        ordering = ["-month", "-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["tso", "month"],
                condition=~Q(state__in=["cancelled", "lapsed"]),
                name="one_invitation_a_month",
            )
        ]

    def __str__(self) -> str:
        return _("mFRR-D for %(month)s") % {"month": dateformat.format(self.month, "F Y")}

    def get_absolute_url(self) -> str:
        return reverse("auctions:invitation", args=[self.pk])

    @property
    def days(self) -> list[date]:
        following = (self.month + timedelta(days=31)).replace(day=1)
        return days_between(self.month, following - timedelta(days=1))

    def takes_bids(self, arrived: datetime) -> bool:
        return self.state == self.State.OPEN and not has_passed(self.closes_at, arrived=arrived)


class SegmentQuerySet(models.QuerySet["Segment"]):
    def visible_to(self, actor: Actor) -> Self:
        return self.filter(invitation__in=Invitation.objects.visible_to(actor))


class Segment(models.Model):
    """A volume of one product in one zone, for certain hours of the month."""

    invitation = models.ForeignKey(Invitation, models.PROTECT, related_name="segments")
    name = models.CharField(max_length=200)
    product = models.CharField(max_length=12)
    zone = models.CharField(max_length=8)
    days = models.CharField(max_length=8)
    from_hour = models.PositiveSmallIntegerField()
    to_hour = models.PositiveSmallIntegerField()
    watts = models.BigIntegerField()
    bought_w = models.BigIntegerField(null=True)
    price_cents = models.BigIntegerField(null=True)

    objects = SegmentQuerySet.as_manager()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.name}: {Product(self.product).label}, {self.zone}"

    def get_absolute_url(self) -> str:
        return reverse("auctions:invitation", args=[self.invitation_id])

    @property
    def times_label(self) -> str:
        return f"{Days(self.days).label} {self.from_hour:02d}–{self.to_hour:02d}"

    def spans(self, day: date) -> list[tuple[int, int]]:
        return segment_spans(day, Days(self.days), self.from_hour, self.to_hour)


class SegmentBidQuerySet(VisibleToParty["SegmentBid"]):
    def standing(self) -> Self:
        return self.filter(ended_at=None)


class SegmentBid(models.Model):
    """A change ends it, and begins another."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    segment = models.ForeignKey(Segment, models.PROTECT, related_name="bids")
    group = models.CharField(max_length=200)
    group_id = models.BigIntegerField()
    watts = models.BigIntegerField()
    min_w = models.BigIntegerField(null=True)
    price_cents = models.BigIntegerField()
    activation_minutes = models.PositiveIntegerField()
    deactivation_minutes = models.PositiveIntegerField()
    least_duration_minutes = models.PositiveIntegerField(null=True)
    duration_minutes = models.PositiveIntegerField(null=True)
    rest_minutes = models.PositiveIntegerField(null=True)
    limit_group = models.CharField(max_length=200, blank=True)
    arrived_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)
    replaces = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    # What staff decide, which the BSP learns with the result.
    choice = models.CharField(max_length=12, default=Choice.BY_PRICE.value)
    available_w = models.BigIntegerField(null=True)
    choice_reason = models.TextField(blank=True)
    won_w = models.BigIntegerField(null=True)
    paid_cents = models.BigIntegerField(null=True)
    earned_cents = models.BigIntegerField(null=True)
    reason = models.TextField(blank=True)

    objects = SegmentBidQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return _("mFRR-D bid %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("auctions:segment_bid", args=[self.pk])

    @property
    def state(self) -> str:
        return bid_state(is_ended=bool(self.ended_at), won_w=self.won_w, watts=self.watts)
