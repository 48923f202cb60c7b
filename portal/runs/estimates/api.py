from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from portal.core.access import STAFF
from portal.core.api.commands import CommandEndpoint
from portal.core.api.records import RecordSerializer
from portal.runs.estimates.commands import ESTIMATES
from portal.runs.estimates.proposals import column_of
from portal.runs.estimates.views import EstimateFilters
from portal.runs.models import Estimate
from settlement.money import format_fixed
from settlement.periods import format_utc


class EstimateSerializer(RecordSerializer):
    party_ids = serializers.ListField(child=serializers.IntegerField())
    when = serializers.CharField(help_text="In market time.")
    figures = serializers.SerializerMethodField(help_text="Of a price, by quarter.")

    class Meta:
        model = Estimate
        fields = (
            *("id", "day", "key", "zone", "party_ids", "what", "when", "figures", "currency"),
            *("method", "reason", "created_by", "created_at", "withdrawn_at"),
        )

    @extend_schema_field(serializers.DictField(child=serializers.CharField()))
    def get_figures(self, estimate: Estimate) -> dict[str, Any]:
        if not estimate.values:
            return {}
        decimals = column_of(estimate.key).decimals
        return {format_utc(at): format_fixed(n, decimals) for at, n in estimate.by_start.items()}


class Estimates(CommandEndpoint):
    """Figures with which staff closed gaps. A day lists those that are still in use."""

    roles = STAFF
    commands = ESTIMATES
    serializer_class = EstimateSerializer
    filterset_class = EstimateFilters
