from typing import Any

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request

from portal.activation.deliveries.log.commands import LOG, LOG_REPORTS
from portal.activation.deliveries.log.keeping import logged_orders
from portal.activation.deliveries.log.letter import report_letter
from portal.activation.deliveries.log.views import LogFilter, rows_of
from portal.activation.models.deliveries import LogReport
from portal.activation.models.orders import Order
from portal.core.access import STAFF
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import MomentField, Serializer
from portal.core.api.records import RecordSerializer, megawatts
from portal.core.downloads import MEDIA_TYPES, download


class LoggedOrderSerializer(RecordSerializer):
    mw = megawatts("watts")
    background = serializers.CharField(source="reason")
    justification = serializers.CharField(source="justification.text", allow_null=True)

    class Meta:
        model = Order
        fields = (
            *("id", "party_id", "product", "zone", "start", "end", "mw"),
            *("purpose", "background", "justification"),
        )


class MfrrDLog(CommandEndpoint):
    """The orders of mFRR-D, by their ids, each with its class and the reasons for it."""

    roles = STAFF
    commands = LOG
    serializer_class = LoggedOrderSerializer
    filterset_class = LogFilter

    def records(self) -> Any:
        return logged_orders(self.actor).select_related("justification")


class LogEntrySerializer(Serializer):
    activation = serializers.CharField()
    bsp = serializers.CharField()
    zone = serializers.CharField()
    product = serializers.CharField()
    start = MomentField()
    end = MomentField()
    mw = megawatts("w")
    mwh = megawatts("wh")
    purpose = serializers.CharField()
    background = serializers.CharField()
    justification = serializers.CharField()


class LogReportSerializer(RecordSerializer):
    quarter = serializers.CharField()
    entries = serializers.SerializerMethodField()

    class Meta:
        model = LogReport
        fields = ("id", "quarter", "number", "entries", "issued_by", "issued_at")

    @extend_schema_field(LogEntrySerializer(many=True))
    def get_entries(self, report: LogReport) -> Any:
        return LogEntrySerializer(rows_of(report), many=True).data


class LogReports(CommandEndpoint):
    """The quarterly reports of the mFRR-D log. One that is issued never changes."""

    roles = STAFF
    commands = LOG_REPORTS
    serializer_class = LogReportSerializer

    @extend_schema(responses={(200, MEDIA_TYPES["pdf"]): OpenApiTypes.BINARY})
    def report(self, request: Request, pk: int) -> HttpResponse:
        return download(*report_letter(self.get_object()))
