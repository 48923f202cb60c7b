from typing import Any

import django_filters
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from portal.activation.deliveries.units.commands import UNIT_REPORTS
from portal.activation.deliveries.units.views import UnitReportFilter, quarters_of
from portal.activation.models.deliveries import UnitReport
from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import MomentField, Serializer
from portal.core.api.records import RecordSerializer, megawatts


class UnitQuarterSerializer(Serializer):
    start = MomentField()
    available_mw = megawatts("available_w")
    activated_mw = megawatts("activated_w", allow_null=True)


class UnitReportSerializer(RecordSerializer):
    object = serializers.CharField(source="group.name")
    quarters = serializers.SerializerMethodField(help_text="Those that have a figure.")

    class Meta:
        model = UnitReport
        fields = (
            *("id", "party_id", "day", "product", "object", "group_id", "resource_id", "quarters"),
            *("version", "is_current", "reported_at"),
        )

    @extend_schema_field(UnitQuarterSerializer(many=True))
    def get_quarters(self, report: UnitReport) -> Any:
        return UnitQuarterSerializer(quarters_of(report), many=True).data


class UnitVersionFilter(UnitReportFilter):
    is_current = django_filters.BooleanFilter(label="Only the current versions, or the others")


class UnitReports(CommandEndpoint):
    """Available and activated MW per object and unit. A change is a new version of the day."""

    roles = STAFF_AND_BSPS
    commands = UNIT_REPORTS
    serializer_class = UnitReportSerializer
    filterset_class = UnitVersionFilter

    def records(self) -> Any:
        return super().records().select_related("group")
