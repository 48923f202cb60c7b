"""Whether a BSP can be reached (ACT-6)."""

from datetime import date, datetime, timedelta
from typing import Self

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import VisibleToParty
from portal.core.formatting import moment_label, period_label
from portal.markets.models import Tso
from portal.parties.models import Party

WHOLE_HUNDREDTHS = 10_000
"""100%, in hundredths of a per cent."""


class HeartbeatQuerySet(VisibleToParty["Heartbeat"]):
    def waiting(self) -> Self:
        return self.filter(state=Heartbeat.State.WAITING)

    def barring(self, now: datetime) -> Self:
        """The missed ones that make their BSP's bids unavailable at present."""
        return self.filter(bars_until__gt=now, answer_by__lte=now)

    def answerable(self, now: datetime) -> Self:
        return self.filter(Q(state=Heartbeat.State.WAITING) | Q(bars_until__gt=now))


class Heartbeat(models.Model):
    """An empty order, which shows that a real one would be answered."""

    class State(models.TextChoices):
        WAITING = "waiting", _("Waiting for an answer")
        ANSWERED = "answered", _("Answered")
        MISSED = "missed", _("Missed")
        UNCOUNTED = "uncounted", _("Not counted")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+", db_index=False)
    message_id = models.CharField(max_length=60, unique=True)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    monday = models.DateField()
    """Of the week that it counts in."""
    sent_at = models.DateTimeField()
    answer_by = models.DateTimeField()
    watched_at = models.DateTimeField()
    """When Kvart was last seen to be running while the heartbeat waited."""
    was_interrupted = models.BooleanField(default=False)
    """Kvart stood still while it waited, so it cannot be missed."""
    answered_at = models.DateTimeField(null=True)
    answered_by = models.CharField(max_length=254, blank=True)
    bars_until = models.DateTimeField(null=True)
    """Of a missed one: the BSP's next answer, or when the next heartbeat takes over."""
    reason = models.TextField(blank=True)
    """Why it is not counted."""

    objects = HeartbeatQuerySet.as_manager()

    class Meta:
        ordering = ["-sent_at", "-id"]
        indexes = [
            models.Index(fields=["tso", "sent_at"]),
            models.Index(fields=["party", "monday"]),
            models.Index(
                fields=["tso", "bars_until"],
                condition=Q(bars_until__isnull=False),
                name="heartbeat_by_bar",
            ),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["tso", "party"],
                condition=Q(state="waiting"),
                name="one_waiting_heartbeat_a_party",
            )
        ]

    def __str__(self) -> str:
        return _("Heartbeat of %(time)s") % {"time": moment_label(self.sent_at)}

    def get_absolute_url(self) -> str:
        return reverse("activation:heartbeats")

    def bars_at(self, moment: datetime) -> bool:
        return self.bars_until is not None and self.answer_by <= moment < self.bars_until


class AvailabilityWeek(models.Model):
    """A BSP's heartbeats from Monday to Sunday, counted again whenever one is decided."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+", db_index=False)
    monday = models.DateField()
    answered_count = models.PositiveIntegerField()
    missed_count = models.PositiveIntegerField()
    uncounted_count = models.PositiveIntegerField()
    required_hundredths = models.PositiveIntegerField(null=True)
    """Of a per cent. Empty where the terms require nothing."""
    is_closed = models.BooleanField(default=False)

    objects = VisibleToParty["AvailabilityWeek"].as_manager()

    class Meta:
        ordering = ["-monday", "party_id"]
        constraints = [
            models.UniqueConstraint(fields=["party", "monday"], name="one_availability_a_week")
        ]
        indexes = [
            models.Index(fields=["monday"], condition=Q(is_closed=False), name="availability_open")
        ]

    def __str__(self) -> str:
        return period_label(self.monday, self.sunday)

    def get_absolute_url(self) -> str:
        return f"{reverse('activation:heartbeats')}?party_id={self.party_id}&week={self.monday}"

    @property
    def sunday(self) -> date:
        return self.monday + timedelta(days=6)

    @property
    def share_hundredths(self) -> int | None:
        """Rounded down, so that a week which falls short never reads as one that does not."""
        counted = self.answered_count + self.missed_count
        return self.answered_count * WHOLE_HUNDREDTHS // counted if counted else None

    @property
    def falls_short(self) -> bool:
        share = self.share_hundredths
        return share is not None and share < (self.required_hundredths or 0)

    @property
    def state(self) -> str:
        if self.required_hundredths is None:
            return "measured"
        if self.is_closed:
            return "unmet" if self.falls_short else "met"
        return "open" if self.falls_short else "running"


AVAILABILITY_STATES = [
    ("measured", _("No requirement")),
    ("running", _("Met so far")),
    ("open", _("Too low so far")),
    ("met", _("Met")),
    ("unmet", _("Too low")),
]
