"""What a week's invoices are made from."""

from datetime import date, timedelta
from typing import Self

from django.db import models
from django.db.models import Max, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import Visible, VisibleToParty
from portal.core.formatting import money
from portal.markets.models import Tso
from portal.parties.models import MARKET_ROLES, Party
from portal.runs.models import Run
from settlement.money import format_trimmed


def week_label(monday: date) -> str:
    """The year is that of the week, which its Monday need not lie in."""
    year, number, _weekday = monday.isocalendar()
    return _("Week %(number)d, %(year)d") % {"number": number, "year": year}


class Week(models.Model):
    """A week whose invoices have been drafted."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    first_day = models.DateField()
    drafted_at = models.DateTimeField()

    objects = Visible["Week"].as_manager()

    class Meta:
        ordering = ["-first_day"]
        constraints = [models.UniqueConstraint(fields=["tso", "first_day"], name="one_week")]

    def __str__(self) -> str:
        return week_label(self.first_day)

    def get_absolute_url(self) -> str:
        return reverse("invoices:week", args=[self.pk])

    @property
    def last_day(self) -> date:
        return self.first_day + timedelta(days=6)


class Inclusion(models.Model):
    """A run that a week bills: whole, or its difference from the run that was billed before."""

    week = models.ForeignKey(Week, models.PROTECT, related_name="inclusions")
    day = models.DateField()
    run = models.OneToOneField(Run, models.PROTECT, related_name="inclusion")
    earlier_run = models.OneToOneField(Run, models.PROTECT, null=True, related_name="+")
    fee_cents = models.JSONField(default=dict)
    """The rates per MWh as they were billed, so that a correction takes back just those."""

    class Meta:
        ordering = ["day"]

    def __str__(self) -> str:
        return f"Run {self.run_id} in week {self.week_id}"


class ExtraQuerySet(VisibleToParty["Extra"]):
    def listed(self) -> Self:
        """Add the number of the issued invoice that holds it, unless that has been credited."""
        stands = Q(lines__invoice__credits=None, lines__invoice__reversal=None)
        number = Max("lines__invoice__number", filter=stands)
        return self.select_related("party").annotate(invoice_number=number).order_by("-id")


class Extra(models.Model):
    """An amount that comes from no run, and waits for the party's next invoice."""

    class Kind(models.TextChoices):
        MANUAL = "manual", _("Manual line")
        FINE = "fine", _("Fine")
        RECLAIM = "reclaim", _("Reclaimed payment")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    role = models.CharField(max_length=3, choices=MARKET_ROLES)
    kind = models.CharField(max_length=10, choices=Kind)
    text = models.CharField(max_length=200)
    amount_cents = models.BigIntegerField()
    """Without VAT. The party receives a positive amount (MONEY-2)."""
    currency = models.CharField(max_length=3)
    reason = models.TextField()
    url = models.CharField(max_length=200, blank=True)
    """The page of the decision that it comes from."""
    week = models.ForeignKey(Week, models.PROTECT, null=True, related_name="extras")
    """That whose invoice holds it."""
    created_by = models.CharField(max_length=254)
    created_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField(null=True)

    objects = ExtraQuerySet.as_manager()

    invoice_number: int | None = None

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.text}, {money(self.amount_cents)} {self.currency}"

    @property
    def state(self) -> str:
        if self.withdrawn_at:
            return "withdrawn"
        return "issued" if self.invoice_number else "billed" if self.week_id else "waiting"


class VatRate(models.Model):
    """Holds from `first_day`, until one that was set later begins."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    first_day = models.DateField()
    rate_bp = models.PositiveIntegerField()
    """Hundredths of a percent."""
    is_reverse_charge = models.BooleanField()
    reason = models.TextField()
    created_at = models.DateTimeField()

    objects = VisibleToParty["VatRate"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        if self.is_reverse_charge:
            return str(_("Reverse charge"))
        return f"{format_trimmed(self.rate_bp, 2)}%"
