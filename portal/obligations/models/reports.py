"""What a BSP tells the TSO that it will hold ready, and what it cannot."""

from typing import Self

from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import VisibleToParty
from portal.core.formatting import day_label
from portal.core.series import DaySeries, as_optional
from portal.markets.models import Tso
from portal.parties.models import Party
from settlement.codes import Product
from settlement.periods import HOUR_S, QUARTER_S, day_periods, to_utc


class ShortfallQuerySet(VisibleToParty["Shortfall"]):
    def between(self, start: int, end: int) -> Self:
        return self.filter(withdrawn_at=None, start__lt=to_utc(end), end__gt=to_utc(start))


class Shortfall(models.Model):
    """It states what is left, so MW that are handed on afterwards are no longer charged."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    product = models.CharField(max_length=12)
    zone = models.CharField(max_length=8)
    start = models.DateTimeField()
    end = models.DateTimeField()
    hour_rows = models.JSONField()
    """For each hour its start, the W that were reported missing, and those left."""
    cause = models.CharField(max_length=8)
    note = models.TextField(blank=True)
    reported_at = models.DateTimeField()
    notified_after = models.DateTimeField(null=True)
    """Where notice is needed, only later quarters count as notified (OBL-8)."""
    withdrawn_at = models.DateTimeField(null=True)

    objects = ShortfallQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["tso", "end"])]
        constraints = [
            models.CheckConstraint(condition=Q(end__gt=F("start")), name="shortfall_has_extent")
        ]

    def __str__(self) -> str:
        return _("Shortfall %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("obligations:shortfall", args=[self.pk])

    @property
    def state(self) -> str:
        return "withdrawn" if self.withdrawn_at else "active"

    @property
    def product_label(self) -> str:
        return Product(self.product).label

    @property
    def hourly_w(self) -> dict[int, int]:
        return {hour: missing_w for hour, missing_w, _left_w in self.hour_rows}


class PlanQuerySet(VisibleToParty["Plan"]):
    def current(self) -> Self:
        return self.filter(is_current=True)


class Plan(DaySeries):
    """W, the same in each quarter of an hour."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    brp = models.ForeignKey(Party, models.PROTECT, related_name="+")
    product = models.CharField(max_length=12)
    zone = models.CharField(max_length=8)

    objects = PlanQuerySet.as_manager()

    class Meta:
        ordering = ["-day", "party_id", "product", "zone", "brp_id", "-version"]
        constraints = [
            models.UniqueConstraint(
                fields=["day", "party", "brp", "product", "zone"],
                condition=Q(is_current=True),
                name="one_current_plan",
            )
        ]

    def __str__(self) -> str:
        about = {"product": Product(self.product).label, "zone": self.zone}
        return _("Plan for %(product)s in %(zone)s, %(day)s") % (
            about | {"day": day_label(self.day)}
        )

    def get_absolute_url(self) -> str:
        return reverse("obligations:day_plans", args=[self.day, self.party_id])

    @property
    def identity(self) -> tuple[object, ...]:
        return self.day, self.party_id, self.brp_id, self.product, self.zone

    @property
    def hourly_w(self) -> dict[int, int]:
        """The hours that have a figure."""
        values = as_optional(self.values[:: HOUR_S // QUARTER_S])
        hours = zip(day_periods(self.day, HOUR_S), values, strict=True)
        return {hour: watts for hour, watts in hours if watts is not None}
