"""Every document that came in or went out."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import VisibleToParty
from portal.markets.models import Tso
from portal.parties.models import Party


class Message(models.Model):
    class State(models.TextChoices):
        ACCEPTED = "accepted", _("Accepted")
        REJECTED = "rejected", _("Rejected")
        WAITING = "waiting", _("In the outbox")
        ACKNOWLEDGED = "acknowledged", _("Acknowledged")
        OBJECTED = "objected", _("Rejected by its receiver")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, null=True, related_name="+")
    """Empty for what staff sent in."""
    is_outgoing = models.BooleanField()
    kind = models.CharField(max_length=30)
    mrid = models.CharField(max_length=60, blank=True, db_index=True)
    state = models.CharField(max_length=12, choices=State)
    summary = models.TextField(blank=True)
    url = models.CharField(max_length=200, blank=True)
    """The page of what it led to, or is about."""
    content = models.BinaryField()
    answer = models.BinaryField(null=True)
    """The acknowledgement, whoever wrote it."""
    at = models.DateTimeField()
    answered_at = models.DateTimeField(null=True)

    # The rest is kept for what comes in.
    sent_by = models.CharField(max_length=254, blank=True)
    via = models.CharField(max_length=120, blank=True)
    revision = models.PositiveSmallIntegerField(null=True)
    created_at = models.DateTimeField(null=True)
    """By the sender's clock."""
    id_key = models.CharField(max_length=90, null=True)  # noqa: DJ001  Nulls never clash.
    """Set on the one document that holds an id."""
    status = models.PositiveSmallIntegerField(null=True)
    """The HTTP status that goes with the answer."""
    faults = models.JSONField(default=list)
    result_id = models.BigIntegerField(null=True)
    """The record that it became, in the model of its kind."""

    objects = VisibleToParty["Message"].as_manager()

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["party", "at"]), models.Index(fields=["party", "state"])]
        constraints = [models.UniqueConstraint(fields=["tso", "id_key"], name="one_message_an_id")]

    def __str__(self) -> str:
        return _("Message %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("exchange:message", args=[self.pk])
