"""Invoices and credit notes. All amounts are signed as the party sees them (MONEY-2)."""

from typing import Self

from django.db import models
from django.db.models import F, OuterRef, Q, Subquery, Sum
from django.db.models.functions import Abs, Coalesce
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor, Visible, VisibleToParty
from portal.core.formatting import money
from portal.invoices.models.payments import Payment
from portal.invoices.models.weeks import Extra, Week
from portal.markets.models import Tso
from portal.parties.models import MARKET_ROLES, Party, User
from settlement.billing.lines import Part
from settlement.billing.vat import Vat, VatSum


class InvoiceQuerySet(VisibleToParty["Invoice"]):
    def visible_to(self, actor: Actor) -> Self:
        """A party sees no draft."""
        own = super().visible_to(actor)
        return own if actor.is_staff else own.issued()

    def issued(self) -> Self:
        return self.filter(state=Invoice.State.ISSUED)

    def billed_here(self) -> Self:
        return self.filter(week__isnull=False)

    def carried_over(self) -> Self:
        return self.filter(week=None)

    def unissued(self) -> Self:
        return self.exclude(state=Invoice.State.ISSUED)

    def with_open(self) -> Self:
        """Add `paid_cents` and `open_cents`. Neither has a sign; `total_cents` says who owes."""
        counted = Payment.objects.filter(invoice=OuterRef("pk"), reversed_at=None).order_by()
        paid = counted.values("invoice").annotate(cents=Sum("amount_cents")).values("cents")
        return self.annotate(
            paid_cents=Coalesce(Subquery(paid), 0, output_field=models.BigIntegerField()),
            open_cents=Abs("total_cents") - F("paid_cents"),
        )


class Invoice(models.Model):
    """An invoice where the party pays, and a credit note where it receives."""

    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        PREPARED = "prepared", _("Prepared")
        HELD = "held", _("Held back")
        ISSUED = "issued", _("Issued")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    week = models.ForeignKey(Week, models.PROTECT, null=True, related_name="invoices")
    """None for what was open of an invoice of the TSO's earlier system. That has no lines."""
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    role = models.CharField(max_length=3, choices=MARKET_ROLES)
    currency = models.CharField(max_length=3)
    edition = models.PositiveIntegerField(default=1)
    """Rises each time that the invoice is credited and made anew."""
    credits = models.OneToOneField("self", models.PROTECT, null=True, related_name="reversal")
    """The invoice that this one reverses, line by line."""
    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)
    reason = models.TextField(blank=True)
    """Why it reverses another."""
    hold_reason = models.TextField(blank=True)

    net_cents = models.BigIntegerField()
    vat_cents = models.BigIntegerField()
    total_cents = models.BigIntegerField()
    vat = models.JSONField(default=list)
    """The fields of a `VatSum` for each category and rate."""

    preparer = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    prepared_by = models.CharField(max_length=254, blank=True)
    prepared_at = models.DateTimeField(null=True)
    released_by = models.CharField(max_length=254, blank=True)
    issued_at = models.DateTimeField(null=True)
    number = models.PositiveBigIntegerField(null=True)
    issued_on = models.DateField(null=True)
    due_on = models.DateField(null=True)
    reference = models.CharField(max_length=25, blank=True)
    """The creditor reference of ISO 11649, by which a payment is matched."""
    seller = models.JSONField(default=dict)
    buyer = models.JSONField(default=dict)
    """The fields of a `Side`: the TSO and the party as they were when it was issued."""

    objects = InvoiceQuerySet.as_manager()

    paid_cents: int
    open_cents: int

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["tso", "number"], name="one_invoice_of_a_number"),
            models.UniqueConstraint(
                fields=["week", "party", "role", "currency", "edition"],
                condition=Q(credits=None),
                name="one_invoice_a_week",
            ),
            models.CheckConstraint(
                condition=Q(state="issued", number__isnull=False)
                | (~Q(state="issued") & Q(number=None)),
                name="numbered_when_issued",
            ),
        ]

    def __str__(self) -> str:
        if self.number:
            return f"{self.kind_label} {self.number}"
        return _("Draft for %(party)s as %(role)s") % {
            "party": self.party.name,
            "role": self.role.upper(),
        }

    def get_absolute_url(self) -> str:
        return reverse("invoices:invoice", args=[self.pk])

    @property
    def is_issued(self) -> bool:
        return self.state == self.State.ISSUED

    @property
    def is_carried_over(self) -> bool:
        return self.week_id is None

    @property
    def billed_week(self) -> Week:
        assert self.week, "an invoice that was carried over bills nothing"
        return self.week

    @property
    def is_payout(self) -> bool:
        return self.total_cents > 0

    @property
    def kind_label(self) -> str:
        return str(_("Credit note") if self.is_payout else _("Invoice"))

    def sum_label(self, cents: int) -> str:
        return f"{money(cents)} {self.currency}"

    @property
    def vat_sums(self) -> list[VatSum]:
        return [VatSum(*fields) for fields in self.vat]


class Numbering(models.Model):
    """Where a TSO's invoice numbers go on from those of its earlier system."""

    tso = models.OneToOneField(Tso, models.PROTECT, primary_key=True, related_name="+")
    first_number = models.PositiveBigIntegerField()

    def __str__(self) -> str:
        return f"Invoices from number {self.first_number}"


class InvoiceLineQuerySet(Visible["InvoiceLine"]):
    def visible_to(self, actor: Actor) -> Self:
        return self.filter(invoice__in=Invoice.objects.visible_to(actor))


class InvoiceLine(models.Model):
    class Kind(models.TextChoices):
        SETTLEMENT = "settlement", _("Settlement")
        FEE = "fee", _("Fee")
        MANUAL = "manual", _("Manual line")
        FINE = "fine", _("Fine")
        RECLAIM = "reclaim", _("Reclaimed payment")

    invoice = models.ForeignKey(Invoice, models.CASCADE, related_name="lines")
    position = models.PositiveIntegerField()
    kind = models.CharField(max_length=10, choices=Kind)
    corrects = models.DateField(null=True)
    """The Monday of the earlier week whose difference this is (RUN-2)."""
    code = models.CharField(max_length=30, blank=True)
    """A `Charge`, or the name of a fee's parameter."""
    zone = models.CharField(max_length=8, blank=True)
    product = models.CharField(max_length=12, blank=True)
    text = models.CharField(max_length=300)
    is_sale = models.BooleanField()
    """It stands among what the party pays. A correction or reversal can have the other sign."""
    quantity = models.BigIntegerField(null=True)
    """Millionths of `unit`. Negative only where a correction or reversal takes some back."""
    unit = models.CharField(max_length=8, blank=True)
    """`MWh`, `MW·h` for capacity, `week`, or empty."""
    price_cents = models.BigIntegerField(null=True)
    """A fee's rate. Settled lines sum many prices."""
    amount_cents = models.BigIntegerField()
    vat_category = models.CharField(max_length=2)
    """A `VatCategory`."""
    vat_rate_bp = models.PositiveIntegerField()
    parts = models.JSONField(default=list)
    """The fields of a `Part` for each day that the line sums."""
    extra = models.ForeignKey(Extra, models.PROTECT, null=True, related_name="lines")

    objects = InvoiceLineQuerySet.as_manager()

    class Meta:
        ordering = ["invoice_id", "position"]

    def __str__(self) -> str:
        return self.text

    def get_absolute_url(self) -> str:
        return reverse("invoices:line", args=[self.pk])

    @property
    def day_parts(self) -> list[Part]:
        return [Part(*fields) for fields in self.parts]

    @property
    def vat(self) -> Vat:
        return Vat(self.vat_category, self.vat_rate_bp)


class InvoiceFile(models.Model):
    """An issued invoice as a file. It is kept, so that it stays as it was first read."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="files")
    extension = models.CharField(max_length=4)
    content = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["invoice", "extension"], name="one_file_of_a_kind")
        ]

    def __str__(self) -> str:
        return f"{self.extension} of invoice {self.invoice_id}"
