"""The times in which a resource can give nothing."""

from typing import Self

from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import VisibleToParty
from portal.markets.models import Tso
from portal.parties.models import Party
from portal.resources.models.register import Resource
from settlement.periods import to_utc


class OutageQuerySet(VisibleToParty["Outage"]):
    def between(self, start: int, end: int) -> Self:
        return self.filter(withdrawn_at=None, start__lt=to_utc(end), end__gt=to_utc(start))


class Outage(models.Model):
    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="outages")
    start = models.DateTimeField()
    end = models.DateTimeField()
    cause = models.CharField(max_length=8)
    note = models.TextField(blank=True)
    reported_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField(null=True)

    objects = OutageQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.CheckConstraint(condition=Q(end__gt=F("start")), name="outage_has_extent")
        ]

    def __str__(self) -> str:
        return _("Outage of %(resource)s") % {"resource": self.resource}

    def get_absolute_url(self) -> str:
        return reverse("obligations:outage", args=[self.pk])

    @property
    def state(self) -> str:
        return "withdrawn" if self.withdrawn_at else "active"
