from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import Visible, VisibleToParty
from portal.core.formatting import date_label, money
from portal.core.models import Import
from portal.markets.models import Tso
from portal.parties.models import Party


class BankEntry(models.Model):
    """A booking on the TSO's account, as a bank file gave it."""

    class State(models.TextChoices):
        UNMATCHED = "unmatched", _("Unmatched")
        MATCHED = "matched", _("Matched")
        DISMISSED = "dismissed", _("Dismissed")
        UNDONE = "undone", _("Import undone")

    class Problem(models.TextChoices):
        UNKNOWN = "unknown", _("It names no invoice")
        CURRENCY = "currency", _("The invoice is in another currency")
        DIRECTION = "direction", _("The money went the wrong way")
        RETURNED = "returned", _("The bank took back an earlier booking")
        SETTLED = "settled", _("The invoice was settled already")
        EXCESS = "excess", _("It is more than was open")
        SEVERAL = "several", _("It names several invoices, and is not their sum")
        BY_HAND = "by_hand", _("The same sum was entered by hand")
        REVERSED = "reversed", _("Its payment was reversed")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    imports = models.ManyToManyField(Import, related_name="+")
    """All that hold it. It stands until the last of them is undone."""
    booked_on = models.DateField()
    amount_cents = models.BigIntegerField()
    """Above zero into the TSO's account, and below zero out of it."""
    currency = models.CharField(max_length=3)
    text = models.TextField(blank=True)
    counterparty = models.TextField(blank=True)
    bank_id = models.TextField(blank=True)
    state = models.CharField(max_length=10, choices=State)
    problem = models.CharField(max_length=10, choices=Problem, blank=True)
    named = models.ForeignKey("invoices.Invoice", models.PROTECT, null=True, related_name="+")
    """The first invoice whose reference it gives."""
    rest_cents = models.BigIntegerField()
    """What has gone to no invoice, without a sign."""
    reason = models.TextField(blank=True)
    """Why it was dismissed."""

    objects = Visible["BankEntry"].as_manager()

    class Meta:
        ordering = ["-booked_on", "-id"]
        indexes = [
            models.Index(fields=["tso", "booked_on"]),
            models.Index(fields=["tso", "state"]),
        ]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(rest_cents__gte=0), name="entry_not_overspent"
            )
        ]

    def __str__(self) -> str:
        text = (
            _("%(sum)s received on %(day)s") if self.is_incoming else _("%(sum)s sent on %(day)s")
        )
        total = self.sum_label(abs(self.amount_cents))
        return text % {"sum": total, "day": date_label(self.booked_on)}

    def get_absolute_url(self) -> str:
        return reverse("invoices:bank_entry", args=[self.pk])

    @property
    def is_incoming(self) -> bool:
        return self.amount_cents > 0

    def sum_label(self, cents: int) -> str:
        return f"{money(cents)} {self.currency}"


class Payment(models.Model):
    """Money that settles an invoice or credit note, or a part of it."""

    class Source(models.TextChoices):
        MANUAL = "manual", _("Entered by hand")
        BANK = "bank", _("Bank file")
        COLLATERAL = "collateral", _("Drawn from collateral")
        OFFSET = "offset", _("Set off")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    invoice = models.ForeignKey("invoices.Invoice", models.PROTECT, related_name="payments")
    source = models.CharField(max_length=10, choices=Source)
    amount_cents = models.BigIntegerField()
    """Above zero, whichever way the money went."""
    paid_on = models.DateField()
    note = models.CharField(max_length=300, blank=True)
    recorded_by = models.CharField(max_length=254)
    recorded_at = models.DateTimeField()
    entry = models.ForeignKey(BankEntry, models.PROTECT, null=True, related_name="payments")
    reversed_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True, default="")
    """Why it was reversed."""

    objects = VisibleToParty["Payment"].as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.CheckConstraint(condition=models.Q(amount_cents__gt=0), name="payment_has_a_sum")
        ]

    def __str__(self) -> str:
        total, day = self.invoice.sum_label(self.amount_cents), date_label(self.paid_on)
        return _("Payment of %(sum)s on %(day)s") % {"sum": total, "day": day}

    def get_absolute_url(self) -> str:
        return reverse("invoices:invoice", args=[self.invoice_id]) + "#payments"

    @property
    def state(self) -> str:
        return "reversed" if self.reversed_at else "paid"

    @property
    def is_reversible(self) -> bool:
        """The other kinds are one half of something, which a reversal would leave standing."""
        return not self.reversed_at and self.source in (self.Source.MANUAL, self.Source.BANK)


PAYMENT_STATES = [("paid", _("Paid")), ("reversed", _("Reversed"))]


class Reminder(models.Model):
    """The party was told on that day that the invoice is overdue."""

    invoice = models.ForeignKey("invoices.Invoice", models.PROTECT, related_name="reminders")
    day = models.DateField()

    class Meta:
        ordering = ["day"]
        constraints = [
            models.UniqueConstraint(fields=["invoice", "day"], name="one_reminder_a_day")
        ]

    def __str__(self) -> str:
        return f"Reminder of invoice {self.invoice_id} on {self.day}"
