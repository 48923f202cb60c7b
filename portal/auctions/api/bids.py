from typing import Any

from rest_framework import mixins, serializers

from portal.auctions import queries
from portal.auctions.commands.bids import BIDS, INTERVENTIONS
from portal.auctions.models import Bid, Intervention, Submission
from portal.auctions.models.bids import BID_STATES
from portal.auctions.views.bids import BidFilter, InterventionFilter, SubmissionFilter
from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import Endpoint, FigureField, MomentField, Serializer
from portal.core.api.records import RecordSerializer, megawatts


class BidResultSerializer(Serializer):
    mw = megawatts("watts")
    amount = FigureField(source="earned_cents", help_text="What it earns, in EUR.")
    why = serializers.CharField(help_text="A code for the reason, unless it won in full.")
    reason = serializers.CharField()


class BidSerializer(RecordSerializer):
    mw = megawatts("watts")
    min_mw = megawatts("min_w", allow_null=True)
    price = FigureField(source="price_cents")
    arrived_at = MomentField(source="submission.arrived_at")
    state = serializers.ChoiceField(BID_STATES)
    result = BidResultSerializer(source="outcome", allow_null=True)

    class Meta:
        model = Bid
        fields = (
            *("id", "auction_id", "party_id", "submission_id", "ended_by_id", "arrived_at"),
            *("name", "product", "zone", "group", "response", "start", "end", "mw", "min_mw"),
            *("price", "currency", "exclusive_group", "rest_minutes", "duration_minutes"),
            *("limit_group", "state", "result"),
        )


class Bids(CommandEndpoint):
    """Every version of the bids in the daily auctions. They are sent to their auction."""

    roles = STAFF_AND_BSPS
    commands = BIDS
    serializer_class = BidSerializer
    filterset_class = BidFilter

    def records(self) -> Any:
        return queries.bids(self.actor)


class SubmissionSerializer(RecordSerializer):
    class Meta:
        model = Submission
        fields: tuple[str, ...] = (
            *("id", "auction_id", "party_id", "version", "arrived_at", "sent_by"),
            *("added_count", "withdrawn_count", "kept_count"),
        )


class Submissions(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoint):
    """The receipts. `bids/?submission_id=` gives the bids that stood after one."""

    roles = STAFF_AND_BSPS
    model = Submission
    serializer_class = SubmissionSerializer
    filterset_class = SubmissionFilter


class InterventionSerializer(RecordSerializer):
    available_mw = megawatts("available_w")
    bid_ids: Any = serializers.PrimaryKeyRelatedField(source="bids", many=True, read_only=True)

    class Meta:
        model = Intervention
        fields = (
            *("id", "auction_id", "party_id", "bid_ids", "kind", "state", "available_mw"),
            *("reason", "answer", "created_at"),
        )


class Interventions(CommandEndpoint):
    """Bids that staff have set aside or asked about (CLR-6)."""

    roles = STAFF_AND_BSPS
    commands = INTERVENTIONS
    serializer_class = InterventionSerializer
    filterset_class = InterventionFilter

    def records(self) -> Any:
        return super().records().prefetch_related("bids")
