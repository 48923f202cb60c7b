from typing import Any

import django_filters
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.activation.deliveries.commands import REPORTS
from portal.activation.deliveries.log.api import LogReports, MfrrDLog
from portal.activation.deliveries.outcomes import STATES, Outcome
from portal.activation.deliveries.requests.api import FigureRequests
from portal.activation.deliveries.units.api import UnitReports
from portal.activation.deliveries.views import OutcomeFilters
from portal.activation.models.deliveries import DeliveryReport
from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint, require_valid
from portal.core.api.endpoints import Endpoint, MomentField, Serializer, file_route, routes
from portal.core.api.records import RecordSerializer, megawatts
from portal.core.tables import IdFilter
from portal.obligations.listing import SpanFilter
from settlement.money import MEGA, format_mega, round_half_away


class DeliveredPartSerializer(Serializer):
    start = MomentField()
    end = MomentField()
    mwh = megawatts("wh")


class DeliveryReportSerializer(RecordSerializer):
    mwh = megawatts("wh")
    parts = serializers.SerializerMethodField()
    state = serializers.CharField(help_text="`active`, `replaced` or `withdrawn`.")

    class Meta:
        model = DeliveryReport
        fields = (
            *("id", "party_id", "brp_id", "activation", "order_id", "start", "end", "mwh", "parts"),
            *("is_by_staff", "cause", "reason", "state", "reported_at"),
        )

    @extend_schema_field(DeliveredPartSerializer(many=True))
    def get_parts(self, report: DeliveryReport) -> Any:
        rows = [{"start": start, "end": end, "wh": wh} for start, end, wh in report.parts]
        return DeliveredPartSerializer(rows, many=True).data


class DeliveryReportFilter(SpanFilter):
    activation = django_filters.CharFilter()
    order_id = IdFilter()
    state = django_filters.ChoiceFilter(choices=DeliveryReport.State.choices)


class DeliveryReports(CommandEndpoint):
    """Delivered energy per activation and BRP. A change is a new report, and the old one stays."""

    roles = STAFF_AND_BSPS
    commands = REPORTS
    serializer_class = DeliveryReportSerializer
    filterset_class = DeliveryReportFilter


class FulfilmentSerializer(Serializer):
    activation = serializers.CharField(source="id")
    order_id = serializers.IntegerField(source="order.pk", allow_null=True)
    party_id = serializers.IntegerField(source="party.pk")
    product = serializers.CharField(source="activation.product")
    zone = serializers.CharField(source="activation.zone")
    start = MomentField()
    end = MomentField()
    ordered_mwh = megawatts("ordered_wh")
    delivered_mwh = megawatts("delivered_wh", allow_null=True)
    fulfilment = serializers.SerializerMethodField(help_text="To six decimals. Runs keep it exact.")
    state = serializers.CharField(help_text="; ".join(f"`{k}`: {label}" for k, label in STATES))

    def get_fulfilment(self, outcome: Outcome) -> str | None:
        share = outcome.fulfilment
        return None if share is None else format_mega(round_half_away(share * MEGA))


class Fulfilments(Endpoint):
    """A day's activations that have ended, ordered or imported, with what they delivered."""

    roles = STAFF_AND_BSPS
    serializer_class = FulfilmentSerializer

    @extend_schema(
        parameters=[
            OpenApiParameter("day", str, description="Today, if left out."),
            OpenApiParameter("state", str, enum=[state for state, _label in STATES]),
        ],
        responses=FulfilmentSerializer(many=True),
    )
    def list(self, request: Request) -> Response:
        require_valid(filters := OutcomeFilters(request.query_params))
        return self.many(filters.found(self.actor))


urlpatterns = [
    *routes(
        delivery_reports=DeliveryReports,
        fulfilments=Fulfilments,
        unit_reports=UnitReports,
        figure_requests=FigureRequests,
        mfrr_d_log=MfrrDLog,
        mfrr_d_reports=LogReports,
    ),
    file_route("mfrr-d-reports", LogReports, "report.pdf"),
]
