"""Energy bids. None is ever changed: a submission ends some and begins others."""

from dataclasses import fields
from typing import Any, Self

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.core.access import VisibleToParty
from portal.core.formatting import span_label
from portal.markets.models import Tso
from portal.parties.models import Party
from settlement.activation.offers import BidKind, Bundle, Condition, Conditional, EnergyOffer, Link
from settlement.codes import Product
from settlement.periods import HOUR_S, to_instant, to_utc

BID_STATES = [("active", gettext_lazy("Standing")), ("ended", gettext_lazy("Changed or withdrawn"))]
_NOT_STORED_AS_GIVEN = ("start", "end", "w", "place", "bundle", "conditional", "links")
_AS_GIVEN = [known.name for known in fields(EnergyOffer) if known.name not in _NOT_STORED_AS_GIVEN]


def describe_counts(added: int, ended: int, replaced: int, kept: int) -> str:
    parts = (
        (_("%d new"), added - replaced),
        (_("%d changed"), replaced),
        (_("%d withdrawn"), ended - replaced),
        (_("%d unchanged"), kept),
    )
    return ", ".join(text % count for text, count in parts if count) or _("no change")


class EnergySubmission(models.Model):
    """One change to a BSP's energy bids, and its receipt."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    arrived_at = models.DateTimeField()
    sent_by = models.CharField(max_length=254)
    via = models.CharField(max_length=120, blank=True)
    added_count = models.PositiveIntegerField(default=0)
    withdrawn_count = models.PositiveIntegerField()
    replaced_count = models.PositiveIntegerField(default=0)
    """A bid that replaces another is also among the added, and that one among the withdrawn."""
    kept_count = models.PositiveIntegerField(default=0)
    """Sent again unchanged."""
    fault = models.TextField(blank=True)
    """For which mFRR-D bids were withdrawn after their gate."""

    objects = VisibleToParty["EnergySubmission"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return _("Receipt %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("activation:energy_submission", args=[self.pk])

    @property
    def counts_label(self) -> str:
        counts = self.added_count, self.withdrawn_count, self.replaced_count, self.kept_count
        return describe_counts(*counts)


class EnergyBidQuerySet(VisibleToParty["EnergyBid"]):
    def standing(self) -> Self:
        return self.filter(ended_by=None)

    def between(self, start: int, end: int) -> Self:
        # No bid is longer than an hour, which lets the index on `start` bound both sides.
        early, late = to_utc(start - HOUR_S), to_utc(end)
        return self.filter(start__gt=early, start__lt=late, end__gt=to_utc(start))


class EnergyBid(models.Model):
    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+", db_index=False)
    submission = models.ForeignKey(EnergySubmission, models.PROTECT, related_name="begun")
    ended_by = models.ForeignKey(EnergySubmission, models.PROTECT, null=True, related_name="ended")
    reference = models.CharField(max_length=60)
    name = models.CharField(max_length=200, blank=True)
    product = models.CharField(max_length=12)
    zone = models.CharField(max_length=8)
    group = models.CharField(max_length=200, blank=True)
    group_id = models.BigIntegerField(null=True)
    start = models.DateTimeField()
    end = models.DateTimeField()
    watts = models.BigIntegerField()
    min_w = models.BigIntegerField(null=True)
    price_cents = models.BigIntegerField(null=True)
    currency = models.CharField(max_length=3)
    kind = models.CharField(max_length=12)
    shifts_start = models.BooleanField(default=False)
    shifts_end = models.BooleanField(default=False)
    activation_s = models.PositiveIntegerField(null=True)
    bundle = models.CharField(max_length=10, blank=True)
    bundle_id = models.CharField(max_length=60, blank=True)
    technical_link = models.CharField(max_length=60, blank=True)
    rest_minutes = models.PositiveIntegerField(null=True)
    duration_minutes = models.PositiveIntegerField(null=True)
    conditional = models.CharField(max_length=14, blank=True)
    links = models.JSONField(default=list)
    technology = models.CharField(max_length=3, blank=True)

    objects = EnergyBidQuerySet.as_manager()

    class Meta:
        ordering = ["-start", "id"]
        indexes = [models.Index(fields=["tso", "start"]), models.Index(fields=["party", "start"])]
        constraints = [
            models.UniqueConstraint(
                fields=["party", "reference", "start"],
                condition=Q(ended_by=None),
                name="one_standing_energy_bid_a_reference",
            )
        ]

    def __str__(self) -> str:
        return _("Energy bid %(id)d: %(product)s, %(zone)s, %(period)s") % {
            "id": self.pk,
            "product": Product(self.product).label,
            "zone": self.zone,
            "period": span_label(to_instant(self.start), to_instant(self.end)),
        }

    def get_absolute_url(self) -> str:
        return reverse("activation:energy_bid", args=[self.pk])

    @classmethod
    def of(cls, offer: EnergyOffer, **more: Any) -> Self:
        return cls(
            start=to_utc(offer.start),
            end=to_utc(offer.end),
            watts=offer.w,
            bundle=offer.bundle or "",
            conditional=offer.conditional or "",
            links=[list(link) for link in offer.links],
            **{name: getattr(offer, name) for name in _AS_GIVEN},
            **more,
        )

    @property
    def state(self) -> str:
        return "ended" if self.ended_by_id else "active"

    @property
    def offer(self) -> EnergyOffer:
        given: dict[str, Any] = {name: getattr(self, name) for name in _AS_GIVEN}
        given |= {"product": Product(self.product), "kind": BidKind(self.kind)}
        return EnergyOffer(
            start=to_instant(self.start),
            end=to_instant(self.end),
            w=self.watts,
            bundle=Bundle(self.bundle) if self.bundle else None,
            conditional=Conditional(self.conditional) if self.conditional else None,
            links=tuple(Link(to, Condition(condition)) for to, condition in self.links),
            **given,
        )
