from typing import Any

import django_filters
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.records import RecordSerializer
from portal.obligations.listing import HourlyMwSerializer
from portal.obligations.models import Plan
from portal.obligations.plans.commands import PLANS
from portal.obligations.plans.views import PlanFilter


class PlanSerializer(RecordSerializer):
    hours = serializers.SerializerMethodField(help_text="Those that have a figure.")

    class Meta:
        model = Plan
        fields = (
            *("id", "party_id", "brp_id", "product", "zone", "day", "hours"),
            *("version", "is_current", "source", "created_at"),
        )

    @extend_schema_field(HourlyMwSerializer(many=True))
    def get_hours(self, plan: Plan) -> Any:
        hours = [{"start": hour, "watts": watts} for hour, watts in plan.hourly_w.items()]
        return HourlyMwSerializer(hours, many=True).data


class VersionFilter(PlanFilter):
    is_current = django_filters.BooleanFilter(label="Only the current versions, or the others")


class Plans(CommandEndpoint):
    """FCR and aFRR plans. A change is a new version, and the old ones stay."""

    roles = STAFF_AND_BSPS
    commands = PLANS
    serializer_class = PlanSerializer
    filterset_class = VersionFilter
