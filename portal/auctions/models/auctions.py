"""The daily auctions, each attempt to clear one, and what is announced about them."""

from datetime import datetime
from typing import NamedTuple

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import Visible, VisibleToMarket
from portal.core.formatting import day_label
from portal.core.jobs import Job
from portal.markets.models import Tso
from settlement.bidding.terms import Market, MarketKey
from settlement.codes import Product
from settlement.periods import HOUR_S, day_periods, has_passed
from settlement.rulebook import Rulebook
from settlement.rulebooks import get_rulebook


class Auction(models.Model):
    class State(models.TextChoices):
        OPEN = "open", _("Open")
        CLOSED = "closed", _("Being cleared")
        HELD = "held", _("Held")
        REVIEW = "review", _("In review")
        CLEARED = "cleared", _("Cleared")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    market = models.CharField(max_length=12)
    day = models.DateField()
    rulebook = models.CharField(max_length=20)
    state = models.CharField(max_length=8, choices=State, default=State.OPEN)
    opens_at = models.DateTimeField()
    closes_at = models.DateTimeField()
    results_due_at = models.DateTimeField()
    is_extended = models.BooleanField(default=False)
    in_fallback = models.BooleanField(default=False)
    held_because = models.TextField(blank=True)
    """For staff. While it is empty, a held auction clears as soon as its inputs are whole."""
    clearing = models.ForeignKey("Clearing", models.PROTECT, null=True, related_name="+")
    """The one that is running, in review or published."""
    published_at = models.DateTimeField(null=True)

    objects = VisibleToMarket["Auction"].as_manager()

    class Meta:
        ordering = ["-closes_at", "-id"]
        constraints = [
            models.UniqueConstraint(fields=["tso", "day", "market"], name="one_auction_a_day")
        ]
        indexes = [models.Index(fields=["state", "closes_at"])]

    def __str__(self) -> str:
        return f"{self.market_label}, {day_label(self.day)}"

    def get_absolute_url(self) -> str:
        return reverse("auctions:auction", args=[self.pk])

    @property
    def market_label(self) -> str:
        return MarketKey(self.market).label

    @property
    def book(self) -> Rulebook:
        return get_rulebook(self.rulebook)

    @property
    def terms(self) -> Market:
        market = self.book.auctions.market(self.market)
        assert market is not None
        return market

    @property
    def hours(self) -> range:
        return day_periods(self.day, HOUR_S)

    @property
    def published(self) -> "Clearing | None":
        return self.clearing if self.state == self.State.CLEARED else None

    @property
    def is_working(self) -> bool:
        return self.state == self.State.CLOSED

    def takes_bids(self, arrived: datetime) -> bool:
        return self.state == self.State.OPEN and not has_passed(self.closes_at, arrived=arrived)


class HourResult(NamedTuple):
    """One product's hour in one zone, or in the area that stands for all zones."""

    area: str
    product: Product
    start: int
    demand_w: int | None
    offered_w: int | None = None
    bought_w: int | None = None
    price_cents: int | None = None
    shortage_w: int | None = None


class Clearing(Job):
    class Kind(models.TextChoices):
        ORDINARY = "ordinary", _("Clearing")
        PREVIEW = "preview", _("Preview")
        FALLBACK = "fallback", _("Fallback result")

    class State(models.TextChoices):
        RUNNING = "running", _("Running")
        DONE = "done", _("Computed")
        PUBLISHED = "published", _("Published")
        WITHDRAWN = "withdrawn", _("Withdrawn")
        REFUSED = "refused", _("Refused")
        FAILED = "failed", _("Failed")

    task_name = "portal.auctions.tasks.execute_clearing"
    working_states = (State.RUNNING,)

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    auction = models.ForeignKey(Auction, models.PROTECT, related_name="clearings")
    kind = models.CharField(max_length=8, choices=Kind)
    state = models.CharField(max_length=12, choices=State, db_index=True)
    needs_review = models.BooleanField(default=False)
    time_limit_s = models.PositiveIntegerField()
    started_by = models.CharField(max_length=254)
    started_at = models.DateTimeField()
    fingerprint = models.CharField(max_length=64, blank=True)
    """Of what it was computed from, which has to be the same when it is published."""
    hour_rows = models.JSONField(default=list)
    exchanges = models.JSONField(default=list)
    """Each from zone, to zone, product, start and W."""
    searches = models.JSONField(default=list)
    alerts = models.JSONField(default=list)
    paid_cents = models.BigIntegerField(null=True)
    per_euro_millionths = models.BigIntegerField(null=True)

    objects = Visible["Clearing"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("auctions:clearing", args=[self.pk])

    @property
    def has_result(self) -> bool:
        return self.paid_cents is not None

    @property
    def hour_results(self) -> list[HourResult]:
        return [HourResult(row[0], Product(row[1]), *row[2:]) for row in self.hour_rows]


class ClearingFiles(models.Model):
    """Apart from the clearing, so that lists stay light."""

    clearing = models.OneToOneField(
        Clearing, models.CASCADE, primary_key=True, related_name="files"
    )
    folder_zip = models.BinaryField()
    result_zip = models.BinaryField()
    outcomes = models.JSONField()
    """For each bid its id, the W that it won, and the code and words of the reason."""

    def __str__(self) -> str:
        return f"Files of clearing {self.clearing_id}"


class Notice(models.Model):
    """What staff announce to the whole market and the public (PUB-3)."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    text = models.TextField()
    auction = models.ForeignKey(Auction, models.PROTECT, null=True, related_name="notices")

    objects = VisibleToMarket["Notice"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.text
