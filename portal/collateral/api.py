from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.collateral.claim_views import CallFilter, RequestFilter
from portal.collateral.claims import CALLS, DRAWS, RELEASE_REQUESTS
from portal.collateral.commands import DEPOSITS, REQUIREMENTS
from portal.collateral.debts import exposures
from portal.collateral.models import Call, Deposit, Draw, ReleaseRequest, Requirement
from portal.collateral.queries import POSITION_STATES
from portal.collateral.views import DepositFilter, RequirementFilter, RequirementKindFilter
from portal.collateral.working_api import DebtItemSerializer, WorkingSerializer
from portal.core import clock
from portal.core.access import STAFF_AND_PARTIES
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import ID, Endpoint, FigureField, Serializer, routes
from portal.core.api.records import AttachmentsField, RecordSerializer
from portal.markets.api import DayQuerySerializer, asked_day
from portal.parties.models import Party


class CoverSerializer(Serializer):
    party_id = serializers.IntegerField()
    party = serializers.CharField()
    role = serializers.CharField()
    required_amount = FigureField(source="required_cents", allow_null=True)
    posted_amount = FigureField(source="posted_cents")
    unconfirmed_amount = FigureField(source="waiting_cents")
    lacking_amount = FigureField(source="lacking_cents")
    state = serializers.ChoiceField(POSITION_STATES)
    is_overridden = serializers.BooleanField()
    computed_amount = FigureField(
        source="computed_cents", allow_null=True, help_text="The requirement without an override."
    )
    debt_amount = FigureField(source="debt_cents", help_text="The net debt now, on any `day`.")
    used_percent = serializers.IntegerField(
        allow_null=True, help_text="The debt's share of what is posted; null if nothing is."
    )
    warning = serializers.IntegerField(help_text="0, 80 or 100.")


class RoleAccountSerializer(CoverSerializer):
    items = DebtItemSerializer(many=True)


class CollateralAccountSerializer(Serializer):
    roles = RoleAccountSerializer(many=True)


class Collateral(Endpoint):
    """What each party has to post and has posted on a day, in EUR, the most exposed first."""

    roles = STAFF_AND_PARTIES
    serializer_class = CoverSerializer

    @extend_schema(parameters=[DayQuerySerializer])
    def list(self, request: Request) -> Response:
        return self.many(exposures(self.actor, asked_day(self, request.query_params)))

    @extend_schema(parameters=[ID], responses=CollateralAccountSerializer)
    def retrieve(self, request: Request, pk: str) -> Response:
        """One party's cover today, with every item of its net debt."""
        party = Party.objects.visible_to(self.actor).get(pk=pk)
        found = exposures(self.actor, clock.today(), party.pk)
        return Response(CollateralAccountSerializer({"roles": found}).data)


class RequirementRowSerializer(RecordSerializer):
    amount = FigureField(source="amount_cents")

    class Meta:
        model = Requirement
        fields: tuple[str, ...] = (
            *("id", "party_id", "role", "kind", "amount", "first_day", "last_day"),
            *("week", "due_at", "reason", "created_at"),
        )


class RequirementSerializer(RequirementRowSerializer):
    working = WorkingSerializer(allow_null=True)

    class Meta(RequirementRowSerializer.Meta):
        fields = (*RequirementRowSerializer.Meta.fields, "working")


class Requirements(CommandEndpoint):
    """Assessed sums, weekly requirements with their working, and overrides, in EUR."""

    roles = STAFF_AND_PARTIES
    commands = REQUIREMENTS
    serializer_class = RequirementSerializer
    row_serializer = RequirementRowSerializer
    filterset_class = RequirementKindFilter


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
    draw_id = serializers.IntegerField(allow_null=True)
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


class CallSerializer(RecordSerializer):
    amount = FigureField(source="amount_cents")
    open_amount = FigureField(source="owed_cents")

    class Meta:
        model = Call
        fields = (
            *("id", "party_id", "role", "cause", "state", "amount", "open_amount"),
            *("short_from", "due_at", "reason", "breach_url", "created_at"),
        )


class Calls(CommandEndpoint):
    """Demands to post more by a time, in EUR."""

    roles = STAFF_AND_PARTIES
    commands = CALLS
    serializer_class = CallSerializer
    filterset_class = CallFilter


class ReleaseRequestSerializer(RecordSerializer):
    amount = FigureField(source="amount_cents")

    class Meta:
        model = ReleaseRequest
        fields = ("id", "party_id", "role", "deposit_id", "amount", "state", "reason", "created_at")


class ReleaseRequests(CommandEndpoint):
    """What parties have asked to get back, in EUR."""

    roles = STAFF_AND_PARTIES
    commands = RELEASE_REQUESTS
    serializer_class = ReleaseRequestSerializer
    filterset_class = RequestFilter


class DrawSerializer(RecordSerializer):
    amount = FigureField(source="amount_cents")

    class Meta:
        model = Draw
        fields = (
            *("id", "party_id", "role", "invoice_id", "payment_id"),
            *("amount", "reason", "created_at"),
        )


class Draws(CommandEndpoint):
    """Collateral that paid overdue invoices, in EUR."""

    roles = STAFF_AND_PARTIES
    commands = DRAWS
    serializer_class = DrawSerializer
    filterset_class = RequirementFilter


urlpatterns = routes(
    collateral=Collateral,
    requirements=Requirements,
    deposits=Deposits,
    calls=Calls,
    release_requests=ReleaseRequests,
    draws=Draws,
)
