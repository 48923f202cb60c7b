from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import VisibleToMarket, VisibleToParty
from portal.markets.models import Tso
from portal.parties.models import MARKET_ROLES, Party


class AgreementText(models.Model):
    """Never changed: a new version applies to the applications that are approved after it."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    role = models.CharField(max_length=3, choices=MARKET_ROLES)
    version = models.PositiveIntegerField()
    text = models.TextField()
    published_by = models.CharField(max_length=254)
    published_at = models.DateTimeField()

    objects = VisibleToMarket["AgreementText"].as_manager()

    class Meta:
        ordering = ["role", "-version"]
        constraints = [
            models.UniqueConstraint(fields=["tso", "role", "version"], name="one_text_a_version")
        ]

    def __str__(self) -> str:
        text = _("%(role)s agreement, version %(version)d")
        return text % {"role": self.role.upper(), "version": self.version}

    def get_absolute_url(self) -> str:
        return reverse("applications:agreement_text", args=[self.pk])


class Application(models.Model):
    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        SUBMITTED = "submitted", _("With the TSO")
        RETURNED = "returned", _("More is needed")
        REJECTED = "rejected", _("Rejected")
        APPROVED = "approved", _("Approved")
        ACCEPTED = "accepted", _("Agreement accepted")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="applications")
    role = models.CharField(max_length=3, choices=MARKET_ROLES)
    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)
    answers = models.JSONField(default=dict)
    """By item, as typed: a draft also keeps what is wrong."""
    checks = models.JSONField(default=dict)
    """By item, staff's verdict and note. The applicant never sees them."""
    asked = models.JSONField(default=dict)
    """By item, what staff have asked for and the applicant has not changed since."""
    reason = models.TextField(blank=True)
    """That of staff's latest answer."""
    taken_by = models.CharField(max_length=254, blank=True)
    created_at = models.DateTimeField()
    received_at = models.DateTimeField(null=True)
    """The first sending; after a rejection, the first of the corrected application."""
    submitted_at = models.DateTimeField(null=True)
    gaps_due_at = models.DateTimeField(null=True)
    decision_due_at = models.DateTimeField(null=True)
    due_at = models.DateTimeField(null=True)
    """Whichever of the two staff have to meet now."""
    decided_at = models.DateTimeField(null=True)
    agreement_text = models.ForeignKey(AgreementText, models.PROTECT, null=True, related_name="+")

    objects = VisibleToParty["Application"].as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["party", "role"],
                condition=~Q(state__in=["accepted", "withdrawn"]),
                name="one_open_application",
            )
        ]

    def __str__(self) -> str:
        text = _("%(role)s application of %(party)s")
        return text % {"role": self.role.upper(), "party": self.party}

    def get_absolute_url(self) -> str:
        return reverse("applications:application", args=[self.pk])

    @property
    def is_editable(self) -> bool:
        return self.state in (self.State.DRAFT, self.State.RETURNED, self.State.REJECTED)

    @property
    def is_open(self) -> bool:
        return self.state not in CLOSED

    @property
    def is_found_complete(self) -> bool:
        """Staff have found every item in order, and only the decision is left."""
        return self.due_at not in (None, self.gaps_due_at)


CLOSED = (Application.State.ACCEPTED, Application.State.WITHDRAWN)
