from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.auctions.commands.monthly import INVITATIONS, SEGMENT_BIDS, SEGMENTS
from portal.auctions.models import Invitation, Segment, SegmentBid
from portal.auctions.models.bids import BID_STATES
from portal.auctions.monthly.selecting import selection
from portal.auctions.views.monthly import InvitationFilter, SegmentBidFilter, SegmentFilter
from portal.core.access import STAFF, STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import FigureField
from portal.core.api.records import RecordSerializer, megawatts


class SegmentSerializer(RecordSerializer):
    mw = megawatts("watts")
    bought_mw = megawatts("bought_w", allow_null=True)
    price = FigureField(source="price_cents", allow_null=True)

    class Meta:
        model = Segment
        fields = (
            *("id", "invitation_id", "name", "product", "zone", "days", "from_hour", "to_hour"),
            *("mw", "bought_mw", "price"),
        )


class InvitationSerializer(RecordSerializer):
    segments = SegmentSerializer(many=True)

    class Meta:
        model = Invitation
        fields = (
            *("id", "month", "state", "closes_at", "binds_until", "note", "published_at"),
            *("decided_at", "segments"),
        )


class SegmentBidSerializer(RecordSerializer):
    volume_mw = megawatts("watts")
    min_mw = megawatts("min_w", allow_null=True)
    price = FigureField(source="price_cents")
    state = serializers.ChoiceField(BID_STATES)
    won_mw = megawatts("won_w", allow_null=True)
    paid_price = FigureField(source="paid_cents", allow_null=True)
    amount = FigureField(source="earned_cents", allow_null=True)

    class Meta:
        model = SegmentBid
        fields = (
            *("id", "segment_id", "party_id", "group", "volume_mw", "min_mw", "price"),
            *("activation_minutes", "deactivation_minutes", "least_duration_minutes"),
            *("duration_minutes", "rest_minutes", "limit_group", "arrived_at", "ended_at"),
            *("replaces_id", "state", "won_mw", "paid_price", "amount", "reason"),
        )


class Invitations(CommandEndpoint):
    """The monthly invitations to bid mFRR-D (BID-8)."""

    roles = STAFF_AND_BSPS
    commands = INVITATIONS
    serializer_class = InvitationSerializer
    filterset_class = InvitationFilter

    def records(self) -> Any:
        return super().records().prefetch_related("segments")

    @extend_schema(responses=SegmentBidSerializer(many=True), filters=False)
    @action(detail=True, serializer_class=SegmentBidSerializer)
    def selection(self, request: Request, pk: str) -> Response:
        """For staff: the bids with the result that deciding now would give."""
        self.actor.require(STAFF)
        return self.many([bid for _segment, bids in selection(self.get_object()) for bid in bids])


class Segments(CommandEndpoint):
    """The volumes and hours that invitations ask for."""

    roles = STAFF_AND_BSPS
    commands = SEGMENTS
    serializer_class = SegmentSerializer
    filterset_class = SegmentFilter


class SegmentBids(CommandEndpoint):
    """Every version of the bids for mFRR-D."""

    roles = STAFF_AND_BSPS
    commands = SEGMENT_BIDS
    serializer_class = SegmentBidSerializer
    filterset_class = SegmentBidFilter
