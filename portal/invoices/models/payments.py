from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.core.access import VisibleToParty
from portal.core.formatting import money
from portal.markets.models import Tso
from portal.parties.models import Party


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
    reversed_at = models.DateTimeField(null=True)

    objects = VisibleToParty["Payment"].as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.CheckConstraint(condition=models.Q(amount_cents__gt=0), name="payment_has_a_sum")
        ]

    def __str__(self) -> str:
        return money(self.amount_cents)
