from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from portal.activation.deliveries.requests.commands import REQUESTS
from portal.activation.deliveries.requests.views import FigureRequestFilter, figures_of
from portal.activation.models.deliveries import FigureRequest
from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import MomentField, Serializer
from portal.core.api.records import RecordSerializer, megawatts


class PointFigureSerializer(Serializer):
    metering_point = serializers.CharField()
    unit = serializers.CharField()
    start = MomentField()
    end = MomentField()
    mwh = megawatts("wh")


class FigureRequestRowSerializer(RecordSerializer):
    state = serializers.CharField(help_text="`asked`, `done` or `withdrawn`.")

    class Meta:
        model = FigureRequest
        fields: tuple[str, ...] = (
            *("id", "party_id", "start", "end", "text", "due_day", "state"),
            *("asked_at", "answered_at"),
        )


class FigureRequestSerializer(FigureRequestRowSerializer):
    figures = serializers.SerializerMethodField()

    class Meta(FigureRequestRowSerializer.Meta):
        fields = (*FigureRequestRowSerializer.Meta.fields, "figures")

    @extend_schema_field(PointFigureSerializer(many=True))
    def get_figures(self, asked: FigureRequest) -> Any:
        return PointFigureSerializer(figures_of(asked), many=True).data


class FigureRequests(CommandEndpoint):
    """The TSO's requests for delivered energy per connection point, and their answers."""

    roles = STAFF_AND_BSPS
    commands = REQUESTS
    serializer_class = FigureRequestSerializer
    row_serializer = FigureRequestRowSerializer
    filterset_class = FigureRequestFilter
