"""Orders to deliver balancing energy."""

from typing import Self

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from portal.activation.models.bids import EnergyBid
from portal.activation.models.selections import Selection
from portal.core.access import Visible, VisibleToParty
from portal.markets.models import Tso
from portal.parties.models import Party
from settlement.periods import DAY_S, to_utc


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
    """Rises when the order is sent again with another end."""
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
    answer_by = models.DateTimeField(null=True)
    answer = models.CharField(max_length=11, choices=Answer, blank=True)
    answered_at = models.DateTimeField(null=True)
    answer_text = models.TextField(blank=True)
    cancelled_at = models.DateTimeField(null=True)
    """Entered in error, and so never settled."""

    objects = OrderQuerySet.as_manager()

    class Meta:
        ordering = ["-start", "-id"]
        indexes = [models.Index(fields=["tso", "start"]), models.Index(fields=["party", "start"])]
        constraints = [models.CheckConstraint(condition=Q(end__gt=F("start")), name="order_lasts")]

    def __str__(self) -> str:
        return _("Order %(id)d") % {"id": self.pk}

    @property
    def basis_id(self) -> str:
        return f"order-{self.pk}"
