from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.auctions.api.auctions import PublicHourSerializer
from portal.auctions.api.monthly import InvitationSerializer
from portal.auctions.models import Auction, Notice
from portal.auctions.queries import public_hours
from portal.core import clock
from portal.core.api.records import RecordSerializer, megawatts
from portal.public import capacity
from portal.public.endpoints import OpenEndpoint, TsoDayQuerySerializer, TsoQuerySerializer
from portal.resources.models import Cap


class CapacityResultSerializer(PublicHourSerializer):
    market = serializers.CharField()


class CapacityResults(OpenEndpoint):
    """A day's demand from the auctions' opening, and its prices and volumes once published."""

    serializer_class = CapacityResultSerializer

    @extend_schema(parameters=[TsoDayQuerySerializer])
    def list(self, request: Request) -> Response:
        day = self.read(TsoDayQuerySerializer, request.query_params).get("day") or clock.today()
        found = Auction.objects.filter(tso=self.tso_id, day=day).order_by("closes_at")
        return self.many(
            [row._asdict() | {"market": own.market} for own in found for row in public_hours(own)]
        )


class _OpenList(OpenEndpoint):
    def published(self) -> Any:
        raise NotImplementedError

    @extend_schema(parameters=[TsoQuerySerializer])
    def list(self, request: Request) -> Response:
        return self.many(self.published())


class NoticeSerializer(RecordSerializer):
    class Meta:
        model = Notice
        fields = ("id", "at", "text", "auction_id")


class Notices(_OpenList):
    """Fallbacks, extended gates, withdrawn results and invitations, the latest first."""

    serializer_class = NoticeSerializer

    def published(self) -> Any:
        return Notice.objects.filter(tso=self.tso_id)


class PublishedInvitations(_OpenList):
    """The invitations to bid mFRR-D, with their volumes and prices once decided."""

    serializer_class = InvitationSerializer

    def published(self) -> Any:
        return capacity.invitations(self.tso_id)


class FlexibilityCapSerializer(RecordSerializer):
    mw = megawatts("watts", allow_null=True, help_text="Null lifts the zone's cap.")

    class Meta:
        model = Cap
        fields = ("id", "zone", "mw", "first_day", "reason")


class FlexibilityCaps(_OpenList):
    """The caps on flexibility groups, with their reasons."""

    serializer_class = FlexibilityCapSerializer

    def published(self) -> Any:
        return capacity.flexibility_caps(self.tso_id)
