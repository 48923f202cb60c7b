"""Bids in the daily auctions. None is ever changed: a submission ends some and begins others."""

from typing import Self

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.auctions.models.auctions import Auction
from portal.core.access import VisibleToParty
from portal.core.formatting import span_label
from portal.markets.models import Tso
from portal.parties.models import Party
from settlement.bidding.offers import TRAITS, Offer
from settlement.codes import Product
from settlement.periods import to_instant


class Submission(models.Model):
    """One version of a BSP's bids in an auction, and its receipt."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    auction = models.ForeignKey(Auction, models.PROTECT, related_name="submissions")
    version = models.PositiveIntegerField()
    arrived_at = models.DateTimeField()
    sent_by = models.CharField(max_length=254)
    via = models.CharField(max_length=120, blank=True)
    idempotency_key = models.CharField(max_length=200, blank=True)
    fingerprint = models.CharField(max_length=64, blank=True)
    added_count = models.PositiveIntegerField()
    withdrawn_count = models.PositiveIntegerField()
    kept_count = models.PositiveIntegerField()

    objects = VisibleToParty["Submission"].as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["auction", "party", "version"], name="one_submission_a_version"
            ),
            models.UniqueConstraint(
                fields=["party", "idempotency_key"],
                condition=~Q(idempotency_key=""),
                name="one_submission_a_key",
            ),
        ]

    def __str__(self) -> str:
        return _("Receipt %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("auctions:submission", args=[self.pk])

    @property
    def counts_label(self) -> str:
        return counts_label(self.added_count, self.withdrawn_count, self.kept_count)


def counts_label(added: int, withdrawn: int, kept: int) -> str:
    counts = {"added": added, "withdrawn": withdrawn, "kept": kept}
    return _("%(added)d new, %(withdrawn)d withdrawn, %(kept)d unchanged") % counts


BID_STATES = [
    ("open", _("Awaits the result")),
    ("won", _("Won")),
    ("part", _("Won in part")),
    ("lost", _("Not won")),
    ("ended", _("Changed or withdrawn")),
]


def bid_state(*, is_ended: bool, won_w: int | None, watts: int) -> str:
    if is_ended or won_w is None:
        return "ended" if is_ended else "open"
    return "won" if won_w == watts else "part" if won_w else "lost"


class BidQuerySet(VisibleToParty["Bid"]):
    def standing(self) -> Self:
        return self.filter(ended_by=None)

    def as_of(self, submission: Submission) -> Self:
        lasts = Q(ended_by=None) | Q(ended_by__gt=submission.pk)
        own = self.filter(auction=submission.auction_id, party=submission.party_id)
        return own.filter(lasts, submission__lte=submission.pk)


class Bid(models.Model):
    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+", db_index=False)
    auction = models.ForeignKey(Auction, models.PROTECT, related_name="bids")
    submission = models.ForeignKey(Submission, models.PROTECT, related_name="begun")
    ended_by = models.ForeignKey(Submission, models.PROTECT, null=True, related_name="ended")
    name = models.CharField(max_length=200, blank=True)
    product = models.CharField(max_length=12)
    zone = models.CharField(max_length=8)
    group = models.CharField(max_length=200, blank=True)
    group_id = models.BigIntegerField(null=True)
    response = models.CharField(max_length=8, blank=True)
    start = models.DateTimeField()
    end = models.DateTimeField()
    watts = models.BigIntegerField()
    min_w = models.BigIntegerField(null=True)
    price_cents = models.BigIntegerField()
    currency = models.CharField(max_length=3)
    exclusive_group = models.CharField(max_length=200, blank=True)
    rest_minutes = models.PositiveIntegerField(null=True)
    duration_minutes = models.PositiveIntegerField(null=True)
    limit_group = models.CharField(max_length=200, blank=True)

    objects = BidQuerySet.as_manager()

    class Meta:
        ordering = ["-auction_id", "start", "id"]
        indexes = [models.Index(fields=["party", "auction"])]

    def __str__(self) -> str:
        hours = span_label(to_instant(self.start), to_instant(self.end))
        return _("Bid %(id)d: %(product)s, %(zone)s, %(hours)s") % {
            "id": self.pk,
            "product": Product(self.product).label,
            "zone": self.zone,
            "hours": hours,
        }

    def get_absolute_url(self) -> str:
        return reverse("auctions:bid", args=[self.pk])

    @property
    def offer(self) -> Offer:
        traits = {name: getattr(self, name) for name in TRAITS}
        traits["product"] = Product(self.product)
        return Offer(
            start=to_instant(self.start),
            end=to_instant(self.end),
            w=self.watts,
            min_w=self.min_w,
            price_cents=self.price_cents,
            **traits,
        )

    @property
    def outcome(self) -> "BidResult | None":
        return getattr(self, "result", None)

    @property
    def state(self) -> str:
        won_w = self.outcome.watts if self.outcome else None
        return bid_state(is_ended=bool(self.ended_by_id), won_w=won_w, watts=self.watts)


class BidResult(models.Model):
    """Exists while the auction's result is published."""

    bid = models.OneToOneField(Bid, models.CASCADE, primary_key=True, related_name="result")
    watts = models.BigIntegerField()
    earned_cents = models.BigIntegerField()
    why = models.CharField(max_length=20, blank=True)
    reason = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Result of bid {self.bid_id}"


class Intervention(models.Model):
    """CLR-6: staff set bids aside, or ask something of their BSP."""

    class Kind(models.TextChoices):
        UNAVAILABLE = "unavailable", _("Made unavailable")
        REJECTED = "rejected", _("Rejected")
        SPLIT = "split", _("Asked to split")
        PRICE = "price", _("Asked to explain the price")

    class State(models.TextChoices):
        ACTIVE = "active", _("In force")
        ASKED = "asked", _("Waiting for an answer")
        ANSWERED = "answered", _("Answered")
        LIFTED = "lifted", _("Lifted")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    auction = models.ForeignKey(Auction, models.PROTECT, related_name="interventions")
    bids = models.ManyToManyField(Bid, related_name="interventions")
    kind = models.CharField(max_length=12, choices=Kind)
    state = models.CharField(max_length=8, choices=State)
    available_w = models.BigIntegerField(default=0)
    """What stays in the auction of each bid that is set aside."""
    reason = models.TextField()
    answer = models.TextField(blank=True)
    created_at = models.DateTimeField()

    objects = VisibleToParty["Intervention"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return _("Intervention %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("auctions:intervention", args=[self.pk])
