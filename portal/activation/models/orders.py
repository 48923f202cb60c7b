"""Orders to deliver balancing energy, and staff's restrictions on bids."""

from datetime import datetime
from typing import Self

from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.activation.models.bids import EnergyBid
from portal.activation.models.selections import Selection
from portal.core.access import Visible, VisibleToParty
from portal.markets.models import Tso
from portal.parties.models import Party
from settlement.codes import ActivationKind
from settlement.periods import DAY_S, has_passed, to_utc


class ActivationStart(models.Model):
    """From this day the TSO activates in Kvart: obligations need bids, and BSPs get heartbeats."""

    tso = models.OneToOneField(Tso, models.PROTECT, related_name="+")
    first_day = models.DateField()

    objects = Visible["ActivationStart"].as_manager()

    def __str__(self) -> str:
        return str(self.first_day)


class OrderQuerySet(VisibleToParty["Order"]):
    def counting(self) -> Self:
        """Those that are settled. An order binds whatever its BSP answered."""
        return self.filter(cancelled_at=None)

    def performed(self) -> Self:
        """Those that move energy."""
        return self.counting().exclude(kind=ActivationKind.SKIPPED)

    def unanswered(self) -> Self:
        return self.counting().filter(answer="", answer_by__isnull=False)

    def between(self, start: int, end: int) -> Self:
        # No order is longer than a day, which lets the index on `start` bound both sides.
        early, late = to_utc(start - DAY_S), to_utc(end)
        return self.filter(start__gt=early, start__lt=late, end__gt=to_utc(start))


class Order(models.Model):
    """An activation. A skipped bid is one too, though nobody is told to do anything."""

    class Channel(models.TextChoices):
        ELECTRONIC = "electronic", _("Sent electronically")
        TELEPHONE = "telephone", _("Made by telephone")
        NONE = "none", _("Not sent")

    class Answer(models.TextChoices):
        ACTIVATED = "activated", _("Activated")
        UNAVAILABLE = "unavailable", _("Unavailable")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+", db_index=False)
    brp = models.ForeignKey(Party, models.PROTECT, related_name="+")
    """Of an object with several, the one with most of its prequalified volume."""
    bid = models.ForeignKey(EnergyBid, models.PROTECT, null=True, related_name="orders")
    selection = models.ForeignKey(Selection, models.PROTECT, null=True, related_name="orders")
    message_id = models.CharField(max_length=60, db_index=True)
    """Shared by the orders that a BSP gets in one message."""
    revision = models.PositiveSmallIntegerField(default=1)
    """Rises when the order is sent again: with another end, or cancelled."""
    product = models.CharField(max_length=12)
    zone = models.CharField(max_length=8)
    group = models.CharField(max_length=200, blank=True)
    group_id = models.BigIntegerField(null=True)
    kind = models.CharField(max_length=12)
    purpose = models.CharField(max_length=10)
    start = models.DateTimeField()
    end = models.DateTimeField()
    watts = models.BigIntegerField()
    price_cents = models.BigIntegerField()
    """The bid's, in the currency of the day's rulebook."""
    currency = models.CharField(max_length=3)
    side = models.CharField(max_length=11)
    cause = models.CharField(max_length=8, blank=True)
    """Why it was not delivered, where that lowers the charge (ENE-3)."""
    reason = models.TextField(blank=True)
    channel = models.CharField(max_length=10, choices=Channel)
    ordered_at = models.DateTimeField()
    """Of one made by telephone, the time of the call."""
    answer_by = models.DateTimeField(null=True)
    answer = models.CharField(max_length=11, choices=Answer, blank=True)
    answered_at = models.DateTimeField(null=True)
    answer_text = models.TextField(blank=True)
    deactivated_at = models.DateTimeField(null=True)
    """When staff ordered an earlier end."""
    asked_start = models.DateTimeField(null=True)
    asked_end = models.DateTimeField(null=True)
    """As ordered, once `start` and `end` are the BSP's corrected times (ACT-10)."""
    overrun_s = models.PositiveIntegerField(default=0)
    """By how much the deactivation took longer than it may."""
    cancelled_at = models.DateTimeField(null=True)
    """Entered in error, and so never settled."""

    objects = OrderQuerySet.as_manager()

    class Meta:
        ordering = ["-start", "-id"]
        indexes = [
            models.Index(fields=["tso", "start"]),
            models.Index(fields=["party", "start"]),
            models.Index(fields=["answer_by"], condition=Q(answer=""), name="unanswered_orders"),
            models.Index(
                fields=["tso", "start"],
                condition=Q(product__in=("mfrr_d_up", "mfrr_d_down")),
                name="mfrr_d_orders",
            ),
        ]
        constraints = [models.CheckConstraint(condition=Q(end__gt=F("start")), name="order_lasts")]

    def __str__(self) -> str:
        return _("Order %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("activation:order", args=[self.pk])

    @property
    def is_answered_late(self) -> bool:
        due, answered = self.answer_by, self.answered_at
        return due is not None and answered is not None and has_passed(due, arrived=answered)

    @property
    def basis_id(self) -> str:
        return f"order-{self.pk}"


class RestrictionQuerySet(VisibleToParty["Restriction"]):
    def between(self, start: int, end: int) -> Self:
        return self.filter(start__lt=to_utc(end), end__gt=to_utc(start))

    def in_force(self, at: datetime) -> Self:
        return self.filter(Q(lifted_at=None) | Q(lifted_at__gt=at), created_at__lte=at)

    def published(self) -> Self:
        """The public may read their zone, product, times and ground, and nothing else (PUB-2)."""
        return self.filter(is_public=True)


class Restriction(models.Model):
    """Staff make bids unavailable, or reprice one (ACT-7).

    It names bids by reference or by object, so it also holds for one that is sent again.
    """

    class Ground(models.TextChoices):
        CAUSES_CONGESTION = "causes_congestion", _("Activation would cause internal congestion")
        KEPT_FOR_CONGESTION = "kept_for_congestion", _("Needed to relieve internal congestion")
        SECURITY = "security", _("Activation would cause another problem in the system")
        UNREACHABLE = "unreachable", _("The BSP cannot be activated")
        ERROR = "error", _("The bid holds an obvious error")
        PRICE = "price", _("The price is not economically efficient")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    bid = models.ForeignKey(EnergyBid, models.PROTECT, null=True, related_name="+")
    reference = models.CharField(max_length=60, blank=True)
    """Empty where it holds for all the BSP's bids of the product, in the zone or the group."""
    product = models.CharField(max_length=12)
    zone = models.CharField(max_length=8)
    group = models.CharField(max_length=200, blank=True)
    group_id = models.BigIntegerField(null=True)
    start = models.DateTimeField()
    end = models.DateTimeField()
    ground = models.CharField(max_length=20, choices=Ground)
    reason = models.TextField()
    """For the BSP, and never published."""
    price_cents = models.BigIntegerField(null=True)
    """The day-ahead price, where the bid stays available at that."""
    is_public = models.BooleanField()
    created_at = models.DateTimeField()
    lifted_at = models.DateTimeField(null=True)

    objects = RestrictionQuerySet.as_manager()

    class Meta:
        ordering = ["-start", "-id"]
        indexes = [models.Index(fields=["tso", "end"])]

    def __str__(self) -> str:
        return _("Restriction %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("activation:restriction", args=[self.pk])

    @property
    def state(self) -> str:
        if self.lifted_at:
            return "lifted"
        return "blocked" if self.price_cents is None else "changed"

    @property
    def why(self) -> str:
        return f"{self.get_ground_display()}: {self.reason}"

    def covers(self, bid: EnergyBid) -> bool:
        return (
            (bid.party_id, bid.product, bid.zone) == (self.party_id, self.product, self.zone)
            and self.reference in ("", bid.reference)
            and (bool(self.reference) or self.group_id in (None, bid.group_id))
            and bid.start < self.end
            and self.start < bid.end
        )
