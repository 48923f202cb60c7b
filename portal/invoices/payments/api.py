from typing import Any

from rest_framework import mixins, serializers

from portal.core.access import STAFF
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import Endpoint, FigureField, routes
from portal.core.api.records import RecordSerializer
from portal.invoices.models import BankEntry, Invoice, Payment
from portal.invoices.payments import views
from portal.invoices.payments.commands import BANK_ENTRIES, PAYMENTS
from portal.invoices.views import READERS


class PaymentSerializer(RecordSerializer):
    amount = FigureField(source="amount_cents")
    currency = serializers.CharField(source="invoice.currency")
    is_payout = serializers.BooleanField(source="invoice.is_payout")

    class Meta:
        model = Payment
        fields = (
            *("id", "party_id", "invoice_id", "amount", "currency", "is_payout", "paid_on"),
            *("source", "entry_id", "note", "recorded_at", "reversed_at", "reason"),
        )


class Payments(CommandEndpoint):
    """What was paid of invoices and credit notes. The amount has no sign."""

    roles = READERS
    commands = PAYMENTS
    serializer_class = PaymentSerializer
    filterset_class = views.PaymentFilter

    def records(self) -> Any:
        return super().records().select_related("invoice")


class OutstandingSerializer(RecordSerializer):
    open_amount = FigureField(source="open_cents")
    state = serializers.ChoiceField(views.OUTSTANDING_STATES, source="standing")
    reminder_count = serializers.IntegerField()

    class Meta:
        model = Invoice
        fields = (
            *("id", "party_id", "number", "reference", "due_on", "open_amount", "currency"),
            *("state", "reminder_count"),
        )


class Outstanding(mixins.ListModelMixin, Endpoint):
    """The invoices and credit notes that are not settled in full. The amount has no sign."""

    roles = READERS
    model = Invoice
    serializer_class = OutstandingSerializer
    filterset_class = views.OutstandingFilter

    def records(self) -> Any:
        return views.outstanding(self.actor)


class BankEntrySerializer(RecordSerializer):
    amount = FigureField(source="amount_cents")
    unassigned_amount = FigureField(source="rest_cents")
    bank_id = serializers.CharField()
    named_invoice_id = serializers.IntegerField(source="named_id", allow_null=True)

    class Meta:
        model = BankEntry
        fields = (
            *("id", "booked_on", "amount", "currency", "counterparty", "text", "bank_id"),
            *("state", "problem", "named_invoice_id", "unassigned_amount", "reason"),
        )


class BankEntries(CommandEndpoint):
    """The bookings of imported bank files. A positive amount came into the TSO's account."""

    roles = STAFF
    commands = BANK_ENTRIES
    serializer_class = BankEntrySerializer
    filterset_class = views.BankEntryFilter


urlpatterns = routes(payments=Payments, outstanding=Outstanding, bank_entries=BankEntries)
