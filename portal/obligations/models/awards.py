from typing import Self

from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import VisibleToParty
from portal.markets.models import Tso
from portal.obligations.models.buybacks import Buyback
from portal.parties.models import Party
from settlement.codes import Product


class Capacity(models.Model):
    """MW of one product that a BSP holds ready in one zone, in every hour from start to end."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+", db_index=False)
    product = models.CharField(max_length=12)
    zone = models.CharField(max_length=8)
    start = models.DateTimeField()
    end = models.DateTimeField()
    watts = models.BigIntegerField()
    currency = models.CharField(max_length=3)
    created_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True

    @property
    def product_label(self) -> str:
        return Product(self.product).label

    @property
    def state(self) -> str:
        return "withdrawn" if self.withdrawn_at else "active"


CAPACITY_STATES = [("active", _("Holds")), ("withdrawn", _("Withdrawn"))]


class AwardQuerySet(VisibleToParty["Award"]):
    def holding(self) -> Self:
        return self.filter(withdrawn_at=None)


class Award(Capacity):
    """An entry of the ledger. It lies within one delivery day, and is withdrawn, never changed."""

    day = models.DateField()
    auction = models.CharField(max_length=8)
    price_cents = models.BigIntegerField(null=True)
    """Only where it is paid as bid."""
    amount_cents = models.BigIntegerField()
    """What it earns if it is delivered (CAP-1)."""
    source = models.CharField(max_length=60, db_index=True)
    """The model and id of the auction, invitation or purchase that made it."""
    source_name = models.CharField(max_length=200)
    source_url = models.CharField(max_length=200)
    bid_id = models.BigIntegerField(null=True)
    group_id = models.BigIntegerField(null=True)

    objects = AwardQuerySet.as_manager()

    class Meta:
        ordering = ["-day", "start", "id"]
        indexes = [models.Index(fields=["tso", "day"]), models.Index(fields=["party", "day"])]
        constraints = [
            models.CheckConstraint(
                condition=Q(end__gt=F("start"), watts__gt=0), name="award_has_extent"
            )
        ]

    def __str__(self) -> str:
        return f"{self.product_label} in {self.zone} on {self.day}"


class Purchase(Capacity):
    """Capacity that staff buy outside an auction, at an agreed price (CLR-6, BID-9)."""

    class Kind(models.TextChoices):
        SPECIAL = "special", _("Special purchase")
        CONTRACT = "contract", _("Reserve contract")
        CARRIED = "carried", _("Carried-over obligation")

    kind = models.CharField(max_length=8, choices=Kind)
    price_cents = models.BigIntegerField()
    reason = models.TextField()
    """For a contract, its reference."""
    buyback = models.ForeignKey(Buyback, models.PROTECT, null=True, related_name="purchases")
    """The one that it replaces. The seller is not shown it."""

    objects = VisibleToParty["Purchase"].as_manager()

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["party"])]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("obligations:purchase", args=[self.pk])
