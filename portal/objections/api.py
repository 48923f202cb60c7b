from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core.access import STAFF_AND_PARTIES
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import Endpoint, FigureField, MomentField, Serializer, routes
from portal.core.api.records import AttachmentsField, MessagesField, RecordSerializer
from portal.invoices.models import InvoiceLine
from portal.objections.commands import OBJECTIONS
from portal.objections.disputed import Disputed
from portal.objections.models import Objection
from portal.objections.outcomes import DayOutcome, outcomes
from portal.objections.views import ObjectionFilter
from portal.runs.models import Statement


class ObjectedDaySerializer(Serializer):
    day = serializers.DateField(source="objected.day")
    deadline = MomentField(source="objected.deadline", allow_null=True)
    from_run_id = serializers.IntegerField(source="objected.from_run_id")
    is_awaited = serializers.BooleanField(source="objected.is_awaited")
    run_ids = serializers.SerializerMethodField(help_text="The day's runs since the disputed one.")
    to_run_id = serializers.IntegerField(source="objected.to_run_id", allow_null=True)
    difference = FigureField(source="objected.difference_cents", allow_null=True)
    currency = serializers.CharField()
    invoice_id = serializers.IntegerField(source="invoice.pk", allow_null=True)

    def get_run_ids(self, outcome: DayOutcome) -> list[int]:
        return [run.pk for run in outcome.runs]


class ObjectionRowSerializer(RecordSerializer):
    class Meta:
        model = Objection
        fields: tuple[str, ...] = (
            *("id", "party_id", "role", "topic", "line_id", "statement_id", "period_start"),
            *("about", "text", "raised_at", "deadline", "is_late", "state", "remedy", "reason"),
            *("decided_at", "extra_id"),
        )


class ObjectionSerializer(ObjectionRowSerializer):
    days = serializers.SerializerMethodField()
    messages = MessagesField()
    attachments = AttachmentsField()

    class Meta(ObjectionRowSerializer.Meta):
        fields = (*ObjectionRowSerializer.Meta.fields, "days", "messages", "attachments")

    @extend_schema_field(ObjectedDaySerializer(many=True))
    def get_days(self, objection: Objection) -> Any:
        found = outcomes(objection, self.context["request"].auth)
        return ObjectedDaySerializer(found, many=True).data


class Objections(CommandEndpoint):
    """Objections to a line or a statement. The party receives a positive `difference`."""

    roles = STAFF_AND_PARTIES
    commands = OBJECTIONS
    serializer_class = ObjectionSerializer
    row_serializer = ObjectionRowSerializer
    filterset_class = ObjectionFilter


class DisputedSerializer(Serializer):
    line_id = serializers.IntegerField(min_value=1, max_value=10**18, required=False)
    statement_id = serializers.IntegerField(min_value=1, max_value=10**18, required=False)


class ObjectionDeadlineSerializer(Serializer):
    topic = serializers.CharField()
    day = serializers.DateField(allow_null=True)
    deadline = MomentField(source="at", allow_null=True, help_text="Null until it is invoiced.")


class Deadlines(Endpoint):
    """The first moment at which an objection to a line or a statement is late (RUN-3)."""

    roles = STAFF_AND_PARTIES
    serializer_class = ObjectionDeadlineSerializer

    @extend_schema(parameters=[DisputedSerializer])
    def list(self, request: Request) -> Response:
        asked = self.read(DisputedSerializer, request.query_params)
        if len(asked) != 1:
            raise serializers.ValidationError({"": _("Give either line_id or statement_id.")})
        lines = InvoiceLine.objects.visible_to(self.actor).filter(invoice__state="issued")
        records = lines if "line_id" in asked else Statement.objects.visible_to(self.actor).listed()
        disputed = Disputed.of(records.get(pk=next(iter(asked.values()))))
        return self.many([one for topic in disputed.roles for one in disputed.deadlines(topic)])


urlpatterns = routes(objections=Objections, objection_deadlines=Deadlines)
