from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.collateral.commands import DEPOSITS, REQUIREMENTS
from portal.collateral.models import Deposit, Requirement
from portal.collateral.queries import POSITION_STATES, positions
from portal.collateral.views import DepositFilter, RequirementFilter
from portal.core.access import STAFF_AND_PARTIES
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import Endpoint, FigureField, Serializer, routes
from portal.core.api.records import AttachmentsField, RecordSerializer
from portal.markets.api import DayQuerySerializer, asked_day


class CoverSerializer(Serializer):
    party_id = serializers.IntegerField()
    party = serializers.CharField()
    role = serializers.CharField()
    required_amount = FigureField(source="required_cents", allow_null=True)
    posted_amount = FigureField(source="posted_cents")
    unconfirmed_amount = FigureField(source="waiting_cents")
    lacking_amount = FigureField(source="lacking_cents")
    state = serializers.ChoiceField(POSITION_STATES)


class Collateral(Endpoint):
    """What each party has to post and has posted on a day, in EUR."""

    roles = STAFF_AND_PARTIES
    serializer_class = CoverSerializer

    @extend_schema(parameters=[DayQuerySerializer])
    def list(self, request: Request) -> Response:
        return self.many(positions(self.actor, asked_day(self, request.query_params)))


class RequirementSerializer(RecordSerializer):
    amount = FigureField(source="amount_cents")

    class Meta:
        model = Requirement
        fields = ("id", "party_id", "role", "amount", "first_day", "reason", "created_at")


class Requirements(CommandEndpoint):
    """The collateral that staff have required, in EUR."""

    roles = STAFF_AND_PARTIES
    commands = REQUIREMENTS
    serializer_class = RequirementSerializer
    filterset_class = RequirementFilter


class DepositRowSerializer(RecordSerializer):
    amount = FigureField(source="amount_cents")

    class Meta:
        model = Deposit
        fields: tuple[str, ...] = (
            *("id", "party_id", "role", "kind", "amount", "reference", "state"),
            *("first_day", "last_day", "reason", "created_at"),
        )


class ReleaseSerializer(Serializer):
    day = serializers.DateField()
    amount = FigureField(source="amount_cents")


class DepositSerializer(DepositRowSerializer):
    releases = ReleaseSerializer(many=True)
    attachments = AttachmentsField()

    class Meta(DepositRowSerializer.Meta):
        fields = (*DepositRowSerializer.Meta.fields, "releases", "attachments")


class Deposits(CommandEndpoint):
    """Cash and guarantees, in EUR."""

    roles = STAFF_AND_PARTIES
    commands = DEPOSITS
    serializer_class = DepositSerializer
    row_serializer = DepositRowSerializer
    filterset_class = DepositFilter


urlpatterns = routes(collateral=Collateral, requirements=Requirements, deposits=Deposits)
