from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from portal.core import clock
from portal.core.access import STAFF
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import FigureField, Serializer, routes
from portal.core.api.records import RecordSerializer
from portal.core.tables import OwnedFilter
from portal.invoices.commands import EXTRAS, INVOICES, VAT_RATES, WEEKS
from portal.invoices.documents import api as documents
from portal.invoices.models import Extra, Inclusion, Invoice, InvoiceLine, VatRate, Week
from portal.invoices.payments import api as payments
from portal.invoices.proof import prove
from portal.invoices.queries import causes_of, counted_weeks, reviewed, staged_invoices
from portal.invoices.tables import ExtraFilter, InvoiceFilter
from portal.invoices.views import READERS


class InvoiceLineDaySerializer(Serializer):
    day = serializers.DateField()
    run_id = serializers.IntegerField()
    statement_id = serializers.IntegerField(allow_null=True)
    earlier_run_id = serializers.IntegerField(allow_null=True)
    earlier_statement_id = serializers.IntegerField(allow_null=True)
    quantity = FigureField(6)
    amount = FigureField(source="amount_cents", allow_null=True)


class InvoiceLinkSerializer(Serializer):
    text = serializers.CharField()
    url = serializers.CharField()


class InvoiceLineSerializer(RecordSerializer):
    kind = serializers.CharField()
    quantity = FigureField(6, allow_null=True)
    price = FigureField(source="price_cents", allow_null=True)
    amount = FigureField(source="amount_cents")
    vat_percent = FigureField(source="vat_rate_bp")
    days = InvoiceLineDaySerializer(source="day_parts", many=True)
    causes = serializers.SerializerMethodField()

    class Meta:
        model = InvoiceLine
        fields = (
            *("id", "position", "kind", "code", "zone", "product", "text", "is_sale", "corrects"),
            *("quantity", "unit", "price", "amount", "vat_category", "vat_percent"),
            *("extra_id", "days", "causes"),
        )

    @extend_schema_field(InvoiceLinkSerializer(many=True))
    def get_causes(self, line: InvoiceLine) -> Any:
        return InvoiceLinkSerializer(causes_of(self.context["request"].auth, line), many=True).data


class VatSumSerializer(Serializer):
    category = serializers.CharField()
    percent = FigureField(source="rate_bp")
    net_amount = FigureField(source="net_cents")
    vat_amount = FigureField(source="vat_cents")


class InvoiceRowSerializer(RecordSerializer):
    party = serializers.CharField(source="party.name")
    first_day = serializers.DateField(source="week.first_day", allow_null=True)
    state = serializers.CharField()
    stage = serializers.CharField()
    net_amount = FigureField(source="net_cents")
    vat_amount = FigureField(source="vat_cents")
    total_amount = FigureField(source="total_cents")
    open_amount = FigureField(source="open_cents")

    class Meta:
        model = Invoice
        fields: tuple[str, ...] = (
            *("id", "number", "party_id", "party", "role", "week_id", "first_day", "edition"),
            *("credits_id", "reason", "state", "stage", "issued_on", "due_on", "reference"),
            *("currency", "net_amount", "vat_amount", "total_amount", "open_amount"),
        )


class InvoiceSerializer(InvoiceRowSerializer):
    vat = VatSumSerializer(source="vat_sums", many=True)
    lines = InvoiceLineSerializer(many=True)

    class Meta(InvoiceRowSerializer.Meta):
        fields = (*InvoiceRowSerializer.Meta.fields, "seller", "buyer", "vat", "lines")


class Invoices(CommandEndpoint):
    """Invoices and credit notes. The party pays a negative amount, and sees no draft."""

    roles = READERS
    commands = INVOICES
    serializer_class = InvoiceSerializer
    row_serializer = InvoiceRowSerializer
    filterset_class = InvoiceFilter

    def records(self) -> Any:
        return staged_invoices(self.actor, clock.today())


class WeekRowSerializer(RecordSerializer):
    state = serializers.CharField()
    draft_count = serializers.IntegerField()
    prepared_count = serializers.IntegerField()
    held_count = serializers.IntegerField()
    issued_count = serializers.IntegerField()

    class Meta:
        model = Week
        fields: tuple[str, ...] = (
            *("id", "first_day", "drafted_at", "state"),
            *("draft_count", "prepared_count", "held_count", "issued_count"),
        )


class InclusionSerializer(RecordSerializer):
    class Meta:
        model = Inclusion
        fields = ("day", "run_id", "earlier_run_id")


class ProofSerializer(Serializer):
    currency = serializers.CharField()
    runs_amount = FigureField(source="runs_cents")
    corrections_amount = FigureField(source="corrections_cents")
    fees_amount = FigureField(source="fees_cents")
    other_amount = FigureField(source="extras_cents")
    vat_amount = FigureField(source="vat_cents")
    invoices_amount = FigureField(source="invoices_cents")
    difference = FigureField(source="difference_cents")
    tso_net_amount = FigureField(source="tso_net_cents")


class InvoiceFlagSerializer(InvoiceLinkSerializer):
    kind = serializers.CharField()


class ReviewedSerializer(Serializer):
    invoice_id = serializers.IntegerField(source="invoice.pk")
    party = serializers.CharField(source="invoice.party.name")
    role = serializers.CharField(source="invoice.role")
    state = serializers.CharField(source="invoice.state")
    currency = serializers.CharField(source="invoice.currency")
    total_amount = FigureField(source="invoice.total_cents")
    prepared_by = serializers.CharField(source="invoice.prepared_by")
    hold_reason = serializers.CharField(source="invoice.hold_reason")
    flags = InvoiceFlagSerializer(many=True)


class WeekSerializer(WeekRowSerializer):
    runs = InclusionSerializer(source="inclusions", many=True)
    proofs = serializers.SerializerMethodField()
    review = serializers.SerializerMethodField()

    class Meta(WeekRowSerializer.Meta):
        fields = (*WeekRowSerializer.Meta.fields, "runs", "proofs", "review")

    @extend_schema_field(ProofSerializer(many=True))
    def get_proofs(self, week: Week) -> Any:
        return ProofSerializer(prove(week), many=True).data

    @extend_schema_field(ReviewedSerializer(many=True))
    def get_review(self, week: Week) -> Any:
        return ReviewedSerializer(reviewed(week), many=True).data


class Weeks(CommandEndpoint):
    """Drafted weeks, each with its invoices, the unusual first, and the proof that they add up."""

    roles = STAFF
    commands = WEEKS
    serializer_class = WeekSerializer
    row_serializer = WeekRowSerializer

    def records(self) -> Any:
        return counted_weeks(self.actor)


class ExtraSerializer(RecordSerializer):
    kind = serializers.CharField()
    amount = FigureField(source="amount_cents")
    state = serializers.CharField()
    invoice_number = serializers.IntegerField(allow_null=True)

    class Meta:
        model = Extra
        fields = (
            *("id", "party_id", "role", "kind", "text", "amount", "currency", "reason"),
            *("state", "invoice_number", "created_at"),
        )


class Extras(CommandEndpoint):
    """Manual lines, fines and reclaims, without VAT. The party pays a negative amount."""

    roles = READERS
    commands = EXTRAS
    serializer_class = ExtraSerializer
    filterset_class = ExtraFilter

    def records(self) -> Any:
        return super().records().listed()


class VatRateSerializer(RecordSerializer):
    rate = FigureField(source="rate_bp")

    class Meta:
        model = VatRate
        fields = ("id", "party_id", "first_day", "rate", "is_reverse_charge", "reason")


class VatRates(CommandEndpoint):
    """Companies' own rates of VAT, in percent."""

    roles = READERS
    commands = VAT_RATES
    serializer_class = VatRateSerializer
    filterset_class = OwnedFilter


urlpatterns = [
    *routes(invoices=Invoices, weeks=Weeks, extras=Extras, vat_rates=VatRates),
    *payments.urlpatterns,
    *documents.urlpatterns,
]
