"""What comes from MARI, the European mFRR platform, and the times when nothing does."""

from datetime import datetime
from typing import Self

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.activation.models.orders import Order
from portal.core.access import Visible, VisibleToMarket
from portal.markets.models import Tso


class MariResult(models.Model):
    """One file of bids that MARI selected, and the orders that it became."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    file_name = models.CharField(max_length=255)
    start = models.DateTimeField()
    end = models.DateTimeField()
    orders = models.ManyToManyField(Order, related_name="mari_results")
    order_count = models.PositiveIntegerField()
    repeated_count = models.PositiveIntegerField()
    """Its rows that an earlier file had ordered."""
    imported_by = models.CharField(max_length=254)
    imported_at = models.DateTimeField()

    objects = Visible["MariResult"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return _("MARI result %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("activation:mari_result", args=[self.pk])


class MariFailureQuerySet(VisibleToMarket["MariFailure"]):
    def lasting_past(self, moment: datetime) -> Self:
        return self.filter(Q(end=None) | Q(end__gt=moment))


class MariFailure(models.Model):
    """A time in which a simplified procedure stands in for the platform (ACT-3)."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    start = models.DateTimeField()
    end = models.DateTimeField(null=True)
    """Its start, if it was called off before it began."""
    text = models.TextField()
    announced_at = models.DateTimeField()

    objects = MariFailureQuerySet.as_manager()

    class Meta:
        ordering = ["-start", "-id"]

    def __str__(self) -> str:
        return _("MARI failure %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("activation:mari_failure", args=[self.pk])
