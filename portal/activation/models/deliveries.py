"""What was delivered, what staff ask about it, and what they answer for to the regulator."""

from datetime import date
from typing import Self

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.activation.models.orders import Order
from portal.core.access import Visible, VisibleToParty
from portal.markets.models import Tso
from portal.parties.models import Party
from portal.resources.models import Group, Resource
from settlement.codes import Product


class DeliveryReportQuerySet(VisibleToParty["DeliveryReport"]):
    def current(self) -> Self:
        return self.filter(state=DeliveryReport.State.ACTIVE)


class DeliveryReport(models.Model):
    """The energy that one activation delivered in one BRP's balance. A change is a new report."""

    class State(models.TextChoices):
        ACTIVE = "active", _("Counts")
        REPLACED = "replaced", _("Replaced")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    brp = models.ForeignKey(Party, models.PROTECT, related_name="+")
    activation = models.TextField()
    """Its id in a basis."""
    order = models.ForeignKey(Order, models.PROTECT, null=True, related_name="reports")
    """None for an imported activation."""
    start = models.DateTimeField()
    end = models.DateTimeField()
    parts = models.JSONField()
    """Each one's start, end and Wh, positive in the activation's direction."""
    wh = models.BigIntegerField()
    is_by_staff = models.BooleanField()
    cause = models.CharField(max_length=8, blank=True)
    """Of what is missing, as staff found it. It becomes the order's (ENE-3)."""
    reason = models.TextField(blank=True)
    state = models.CharField(max_length=10, choices=State, default=State.ACTIVE)
    reported_by = models.CharField(max_length=254)
    reported_at = models.DateTimeField()

    objects = DeliveryReportQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["tso", "activation", "brp"],
                condition=Q(state="active"),
                name="one_delivery_report_a_brp",
            )
        ]

    def __str__(self) -> str:
        return _("Delivery report %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("activation:delivery_report", args=[self.pk])


class UnitReport(models.Model):
    """A day's available and activated MW of an object, or of a unit in it."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()
    product = models.CharField(max_length=12)
    group = models.ForeignKey(Group, models.PROTECT, related_name="+")
    resource = models.ForeignKey(Resource, models.PROTECT, null=True, related_name="+")
    available_w = models.JSONField()
    activated_w = models.JSONField()
    """Both have a mean for each quarter, and None where none is reported."""
    version = models.PositiveIntegerField()
    is_current = models.BooleanField(default=True)
    reported_at = models.DateTimeField()

    objects = VisibleToParty["UnitReport"].as_manager()

    class Meta:
        ordering = ["-day", "-id"]
        indexes = [models.Index(fields=["tso", "day"]), models.Index(fields=["party", "day"])]

    def __str__(self) -> str:
        return f"{self.resource or self.group}, {Product(self.product).label}, {self.day}"

    def get_absolute_url(self) -> str:
        return reverse("activation:unit_report", args=[self.pk])


class FigureRequest(models.Model):
    """Staff ask for what a BSP delivered per connection point."""

    class State(models.TextChoices):
        ASKED = "asked", _("Waiting for the BSP")
        DONE = "done", _("Answered")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    start = models.DateTimeField()
    end = models.DateTimeField()
    text = models.TextField()
    due_day = models.DateField()
    state = models.CharField(max_length=10, choices=State, default=State.ASKED)
    asked_at = models.DateTimeField()
    answered_at = models.DateTimeField(null=True)
    figures = models.JSONField(default=list)
    """Each one's metering point, unit, start, end and Wh."""

    objects = VisibleToParty["FigureRequest"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return _("Request for figures %(id)d") % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("activation:figure_request", args=[self.pk])


class Justification(models.Model):
    """Why an mFRR-D order is classed as it is. Its background is the order's reason."""

    order = models.OneToOneField(Order, models.PROTECT, related_name="justification")
    text = models.TextField()
    written_by = models.CharField(max_length=254)
    written_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.text


def quarter_label(first_day: date) -> str:
    return f"{first_day.year}-Q{(first_day.month + 2) // 3}"


class LogReport(models.Model):
    """A calendar quarter of the mFRR-D log, as it stood when it was issued."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    first_day = models.DateField()
    number = models.PositiveIntegerField()
    """Counts the quarter's reports from 1."""
    entries = models.JSONField()
    """The fields of each `LogEntry`, as lists."""
    issued_by = models.CharField(max_length=254)
    issued_at = models.DateTimeField()

    objects = Visible["LogReport"].as_manager()

    class Meta:
        ordering = ["-first_day", "-number"]
        constraints = [
            models.UniqueConstraint(fields=["tso", "first_day", "number"], name="one_log_report")
        ]

    def __str__(self) -> str:
        about = {"quarter": self.quarter, "number": self.number}
        return _("mFRR-D in %(quarter)s, report %(number)d") % about

    def get_absolute_url(self) -> str:
        return reverse("activation:mfrr_d_report", args=[self.pk])

    @property
    def quarter(self) -> str:
        return quarter_label(self.first_day)
