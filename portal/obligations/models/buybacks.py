"""FCR that a BSP hands back, and the TSO's search for a replacement (OBL-2)."""

from typing import NamedTuple, Self

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import VisibleToParty
from portal.markets.models import Tso
from portal.parties.models import Party
from settlement.codes import Product
from settlement.periods import to_instant, to_utc


class BuybackQuerySet(VisibleToParty["Buyback"]):
    def listed(self) -> Self:
        return self.select_related("party").prefetch_related("hours")


class Buyback(models.Model):
    """It lies within one delivery day."""

    class State(models.TextChoices):
        WAITING = "waiting", _("In the second auction")
        ACTIVE = "active", _("Bought back")
        WITHDRAWN = "withdrawn", _("Withdrawn")
        REVERSED = "reversed", _("Reversed")

    class Way(models.TextChoices):
        AUCTION = "auction", _("Into the second auction")
        NOTICE = "notice", _("By notice")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    product = models.CharField(max_length=12)
    zone = models.CharField(max_length=8)
    day = models.DateField()
    start = models.DateTimeField()
    end = models.DateTimeField()
    way = models.CharField(max_length=8, choices=Way)
    state = models.CharField(max_length=10, choices=State)
    closes_at = models.DateTimeField()
    """The deadline of its first hour. By then it takes effect, whatever holds up the auction."""
    reference = models.CharField(max_length=200, blank=True)
    created_at = models.DateTimeField()
    awaits_replacement = models.BooleanField(default=False)
    question = models.TextField(blank=True)
    account = models.TextField(blank=True)
    is_broken = models.BooleanField(default=False)
    """The BSP no longer has the MW, since an award was taken back."""

    objects = BuybackQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["tso", "day"])]
        constraints = [
            models.UniqueConstraint(
                fields=["party", "reference", "day"],
                condition=~Q(reference=""),
                name="one_buyback_a_reference",
            )
        ]

    def __str__(self) -> str:
        return _("Buyback %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("obligations:buyback", args=[self.pk])

    @property
    def product_label(self) -> str:
        return Product(self.product).label

    @property
    def hourly_w(self) -> dict[int, int]:
        return {to_instant(row.start): row.watts for row in self.hours.all()}

    @property
    def stands(self) -> bool:
        return self.state in STANDING

    @property
    def awaits_account(self) -> bool:
        return bool(self.question) and not self.account


STANDING = (Buyback.State.WAITING, Buyback.State.ACTIVE)


class BuybackHourQuerySet(models.QuerySet["BuybackHour"]):
    def between(self, start: int, end: int) -> Self:
        return self.filter(start__gte=to_utc(start), start__lt=to_utc(end))


class BuybackHour(models.Model):
    buyback = models.ForeignKey(Buyback, models.PROTECT, related_name="hours", db_index=False)
    start = models.DateTimeField(db_index=True)
    watts = models.BigIntegerField()

    objects = BuybackHourQuerySet.as_manager()

    class Meta:
        ordering = ["start"]
        constraints = [
            models.UniqueConstraint(fields=["buyback", "start"], name="one_row_a_buyback_hour"),
            models.CheckConstraint(condition=Q(watts__gt=0), name="buyback_has_volume"),
        ]

    def __str__(self) -> str:
        return f"Buyback {self.buyback_id} at {self.start}"


class Lot(NamedTuple):
    """One hour of a bid that did not win."""

    hour: int
    zone: str
    watts: int
    price_cents: int


class ReplacementOffer(models.Model):
    """The TSO offers to buy a losing bid after all. The bidder does not learn who bought back."""

    class State(models.TextChoices):
        OFFERED = "offered", _("Offered")
        ACCEPTED = "accepted", _("Accepted")
        DECLINED = "declined", _("Declined")
        LAPSED = "lapsed", _("No longer needed")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    buyback = models.ForeignKey(Buyback, models.PROTECT, related_name="offers")
    product = models.CharField(max_length=12)
    start = models.DateTimeField()
    end = models.DateTimeField()
    lot_rows = models.JSONField()
    """What is offered, or once it is accepted what was bought."""
    currency = models.CharField(max_length=3)
    state = models.CharField(max_length=10, choices=State, default=State.OFFERED)
    created_at = models.DateTimeField()

    objects = VisibleToParty["ReplacementOffer"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return _("Replacement offer %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("obligations:replacement_offer", args=[self.pk])

    @property
    def lots(self) -> list[Lot]:
        return [Lot(*row) for row in self.lot_rows]
