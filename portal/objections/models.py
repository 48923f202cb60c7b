from typing import Self

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import VisibleToParty
from portal.invoices.models import Extra, InvoiceLine
from portal.markets.models import Tso
from portal.parties.models import MARKET_ROLES, Party
from portal.runs.models import Run, Statement
from settlement.disputes.deadlines import Topic

TOPICS = [
    (Topic.IMBALANCE.value, _("Imbalance")),
    (Topic.ADJUSTMENT.value, _("Imbalance adjustment")),
    (Topic.ACTIVATION.value, _("Activated energy")),
    (Topic.CAPACITY.value, _("Capacity")),
    (Topic.INVOICE.value, _("Fee, VAT or another amount")),
]


class ObjectionQuerySet(VisibleToParty["Objection"]):
    def unfinished(self) -> Self:
        return self.filter(state__in=(Objection.State.OPEN, Objection.State.WAITING))


class Objection(models.Model):
    """To an invoice's line, or to a statement or one of its periods."""

    class State(models.TextChoices):
        OPEN = "open", _("Awaits the decision")
        WAITING = "waiting", _("Upheld, to be corrected")
        UPHELD = "upheld", _("Upheld")
        REJECTED = "rejected", _("Rejected")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    class Remedy(models.TextChoices):
        RUN = "run", _("Corrected inputs and a new run")
        CREDIT = "credit", _("An amount credited on the next invoice")
        OTHER = "other", _("Something else, as the reason says")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    role = models.CharField(max_length=3, choices=MARKET_ROLES)
    topic = models.CharField(max_length=10, choices=TOPICS)
    line = models.ForeignKey(InvoiceLine, models.PROTECT, null=True, related_name="+")
    statement = models.ForeignKey(Statement, models.PROTECT, null=True, related_name="+")
    period_start = models.DateTimeField(null=True)
    about = models.CharField(max_length=400)
    """The line or statement in words."""
    text = models.TextField()
    raised_at = models.DateTimeField()
    deadline = models.DateTimeField(null=True)
    """The earliest of its days', or None where that still waited for an invoice."""
    is_late = models.BooleanField()
    state = models.CharField(max_length=10, choices=State, default=State.OPEN)
    remedy = models.CharField(max_length=6, choices=Remedy, blank=True)
    reason = models.TextField(blank=True)
    decided_at = models.DateTimeField(null=True)
    extra = models.ForeignKey(Extra, models.PROTECT, null=True, related_name="+")

    objects = ObjectionQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return _("Objection %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("objections:objection", args=[self.pk])


class ObjectedDay(models.Model):
    objection = models.ForeignKey(Objection, models.PROTECT, related_name="days")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    day = models.DateField(db_index=True)
    deadline = models.DateTimeField(null=True)
    from_run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    """The run whose figures are disputed, from which the difference counts."""
    is_awaited = models.BooleanField(default=False)
    """The objection is upheld for this day, and no run has corrected it yet."""
    to_run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+")
    """The run that corrected it."""
    difference_cents = models.BigIntegerField(null=True)
    """For the party in its role, without fees and VAT. It receives a positive one (MONEY-2)."""

    class Meta:
        ordering = ["day"]
        constraints = [
            models.UniqueConstraint(fields=["objection", "day"], name="one_objected_day")
        ]

    def __str__(self) -> str:
        return self.day.isoformat()
