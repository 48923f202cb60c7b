from rest_framework import mixins, serializers

from portal.activation.heartbeats.commands import HEARTBEATS
from portal.activation.heartbeats.views import AvailabilityFilter, HeartbeatFilter
from portal.activation.models.heartbeats import AVAILABILITY_STATES, AvailabilityWeek, Heartbeat
from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import Endpoint, FigureField, routes
from portal.core.api.records import RecordSerializer


class HeartbeatSerializer(RecordSerializer):
    message_id = serializers.CharField(help_text="The order id in its Activation document.")

    class Meta:
        model = Heartbeat
        fields = (
            *("id", "party_id", "message_id", "state", "sent_at", "answer_by", "answered_at"),
            *("answered_by", "bars_until", "reason"),
        )


class Heartbeats(CommandEndpoint):
    """Empty orders that a BSP with energy bids has to answer (ACT-6), newest first."""

    roles = STAFF_AND_BSPS
    commands = HEARTBEATS
    serializer_class = HeartbeatSerializer
    filterset_class = HeartbeatFilter


class AvailabilityWeekSerializer(RecordSerializer):
    percent = FigureField(source="share_hundredths", allow_null=True)
    required_percent = FigureField(source="required_hundredths", allow_null=True)
    state = serializers.CharField(
        help_text="; ".join(f"`{state}`: {label}" for state, label in AVAILABILITY_STATES)
    )

    class Meta:
        model = AvailabilityWeek
        fields = (
            *("id", "party_id", "monday", "answered_count", "missed_count", "uncounted_count"),
            *("percent", "required_percent", "state"),
        )


class AvailabilityWeeks(mixins.ListModelMixin, Endpoint):
    """The share of each week's heartbeats that a BSP answered in time (ACT-6)."""

    roles = STAFF_AND_BSPS
    model = AvailabilityWeek
    serializer_class = AvailabilityWeekSerializer
    filterset_class = AvailabilityFilter


urlpatterns = routes(heartbeats=Heartbeats, availability_weeks=AvailabilityWeeks)
