from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import MomentField, Serializer
from portal.core.api.records import RecordSerializer, megawatts
from portal.obligations.listing import MarketFilter, StateField
from portal.obligations.models import Shortfall
from portal.obligations.shortfalls.commands import OUTAGES, SHORTFALLS
from portal.obligations.shortfalls.outages import Impact
from portal.obligations.shortfalls.views import OutageFilter
from portal.obligations.ways.api import PortionSerializer
from portal.resources.models import Outage

_REPORT = ("start", "end", "cause", "note", "state", "reported_at", "withdrawn_at")


class ShortfallHourSerializer(Serializer):
    start = MomentField()
    missing_mw = megawatts("missing_w")
    available_mw = megawatts("left_w")


class ShortfallSerializer(RecordSerializer):
    state = StateField()
    hours = serializers.SerializerMethodField()

    class Meta:
        model = Shortfall
        fields = ("id", "party_id", "product", "zone", *_REPORT, "notified_after", "hours")

    @extend_schema_field(ShortfallHourSerializer(many=True))
    def get_hours(self, report: Shortfall) -> Any:
        rows = [{"start": h, "missing_w": m, "left_w": w} for h, m, w in report.hour_rows]
        return ShortfallHourSerializer(rows, many=True).data


class Shortfalls(CommandEndpoint):
    """MW that are owed, and reported as not available."""

    roles = STAFF_AND_BSPS
    commands = SHORTFALLS
    serializer_class = ShortfallSerializer
    filterset_class = MarketFilter


class OutageSerializer(RecordSerializer):
    state = StateField()

    class Meta:
        model = Outage
        fields = ("id", "party_id", "resource_id", *_REPORT)


class ImpactSerializer(Serializer):
    obligations = PortionSerializer(many=True, help_text="What is owed above what is left.")
    plans = PortionSerializer(many=True, help_text="What is planned above it.")
    bids = PortionSerializer(many=True, help_text="What is bid above it, and would be cut.")


class Outages(CommandEndpoint):
    """Resources that are out of service."""

    roles = STAFF_AND_BSPS
    commands = OUTAGES
    serializer_class = OutageSerializer
    filterset_class = OutageFilter

    @extend_schema(responses=ImpactSerializer)
    @action(detail=True)
    def impact(self, request: Request, pk: str) -> Response:
        """What it touches in the hours that can still be reported, as far as 30 days ahead."""
        impact = Impact(self.get_object(), clock.now())
        owed = [touched.portion for touched in impact.obligations]
        found = {"obligations": owed, "plans": impact.plans, "bids": impact.bids}
        return Response(ImpactSerializer(found).data)
