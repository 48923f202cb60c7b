from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import ALL_ROLES, EVERYONE, STAFF, STAFF_AND_PARTIES, Right, Role
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import DayField, Endpoint, MomentField, Serializer, routes
from portal.core.api.records import RecordSerializer
from portal.core.dated import PERIOD_STATES
from portal.markets.api import DayQuerySerializer, asked_day
from portal.parties import commands, mail_api, queries, tables, tokens, users
from portal.parties.models import DETAILS, Agreement, ApiToken, BankAccount, Delegation, Party
from portal.parties.standing import standings_of
from portal.parties.token_views import TOKEN_STATES


class _SetField(serializers.ListField):
    def to_representation(self, members: Any) -> list[Any]:
        return sorted(map(str, members))


def _rights() -> _SetField:
    return _SetField(child=serializers.ChoiceField(Right.choices))


class MeSerializer(Serializer):
    email = serializers.CharField(source="name")
    organisation = serializers.CharField()
    party_id = serializers.IntegerField(allow_null=True)
    roles = _SetField(child=serializers.ChoiceField(Role.choices))
    rights = _rights()
    agent = serializers.CharField(help_text="The service provider that acts, if one does.")


class Me(Endpoint):
    """Whom the token acts as."""

    roles = ALL_ROLES
    serializer_class = MeSerializer

    def retrieve(self, request: Request) -> Response:
        return self.one(self.actor)


class RolesSerializer(Serializer):
    roles = _SetField(child=serializers.ChoiceField(Role.choices))


class PartySerializer(RecordSerializer):
    roles = _SetField(child=serializers.ChoiceField(Role.choices))

    class Meta:
        model = Party
        fields = ("id", "name", "roles", "is_service_provider", *DETAILS, "on_call_phone")


class ConditionSerializer(Serializer):
    key = serializers.CharField()
    title = serializers.CharField()
    detail = serializers.CharField()
    rule = serializers.CharField()
    state = serializers.ChoiceField(["done", "yours", "waiting"])


class StandingSerializer(Serializer):
    role = serializers.CharField()
    day = DayField()
    is_qualified = serializers.BooleanField(help_text="A BSP may bid, or a BRP may trade.")
    steps = ConditionSerializer(many=True)


class Parties(CommandEndpoint):
    """Staff see their TSO's parties, and a party itself."""

    roles = EVERYONE
    commands = commands.PARTIES
    serializer_class = PartySerializer
    filterset_class = tables.PartyFilter

    @extend_schema(request=RolesSerializer)
    @action(detail=True, methods=["put"], url_path="roles")
    def change_roles(self, request: Request, pk: str) -> Response:
        return self.carry_out(self.commands["roles"], pk)

    @extend_schema(
        parameters=[DayQuerySerializer], responses=StandingSerializer(many=True), filters=False
    )
    @action(detail=True, serializer_class=StandingSerializer)
    def standing(self, request: Request, pk: str) -> Response:
        """The checklist of each role that the party holds or has applied for."""
        party = self.records().get(pk=pk)
        return self.many(standings_of(party, asked_day(self, request.query_params)))


class MembershipSerializer(Serializer):
    id = serializers.IntegerField()
    party_id = serializers.IntegerField(allow_null=True)
    email = serializers.CharField(source="user.email")
    rights = _rights()
    has_second_factor = serializers.BooleanField()


class Memberships(CommandEndpoint):
    """The users who work for a party."""

    roles = ALL_ROLES
    commands = commands.MEMBERSHIPS
    serializer_class = MembershipSerializer
    filterset_class = tables.MemberFilter

    def records(self) -> Any:
        return queries.memberships(self.actor, of_staff=False)

    def destroy(self, request: Request, pk: str) -> Response:
        users.remove_user(actor=self.actor, membership_id=int(pk), now=clock.now())
        return Response(status=204)


class Staff(CommandEndpoint):
    """The users who work for the TSO."""

    roles = STAFF
    commands = commands.STAFF_MEMBERS
    serializer_class = MembershipSerializer
    filterset_class = tables.StaffFilter

    def records(self) -> Any:
        return queries.memberships(self.actor, of_staff=True)


class DelegationSerializer(RecordSerializer):
    party = serializers.CharField()
    provider = serializers.CharField()
    rights = _rights()
    state = serializers.ChoiceField(PERIOD_STATES)

    class Meta:
        model = Delegation
        fields = (
            *("id", "party_id", "party", "provider_id", "provider", "rights"),
            *("first_day", "last_day", "ended_at", "state"),
        )


class Delegations(CommandEndpoint):
    """The rights that companies have given to service providers."""

    roles = EVERYONE
    commands = commands.DELEGATIONS
    serializer_class = DelegationSerializer
    filterset_class = tables.DelegationFilter

    def records(self) -> Any:
        return queries.delegations(self.actor, clock.today())


class ListedPartySerializer(RecordSerializer):
    roles = _SetField(child=serializers.ChoiceField(Role.choices))

    class Meta:
        model = Party
        fields = ("id", "name", "roles", "is_service_provider", "company_number", "market_code")


class Directory(mixins.ListModelMixin, Endpoint):
    """The companies that you can name: as a resource's BRP, its next BSP, or your provider."""

    roles = STAFF_AND_PARTIES
    model = Party
    serializer_class = ListedPartySerializer
    filterset_class = tables.PartyFilter

    def records(self) -> Any:
        return Party.objects.listed(self.actor.tso_id)


class BankAccountSerializer(RecordSerializer):
    class Meta:
        model = BankAccount
        fields = (
            *("id", "party_id", "iban", "bic", "state"),
            *("requested_by", "requested_at", "decided_by", "decided_at"),
        )


class BankAccounts(CommandEndpoint):
    """The account to which a party is paid, and the changes of it."""

    roles = STAFF_AND_PARTIES
    commands = commands.BANK_ACCOUNTS
    serializer_class = BankAccountSerializer
    filterset_class = tables.BankFilter


class AgreementSerializer(RecordSerializer):
    state = serializers.ChoiceField(tables.AGREEMENT_STATES)

    class Meta:
        model = Agreement
        fields = (
            *("id", "party_id", "role", "first_day", "last_day", "state"),
            *("reference", "accepted_by", "accepted_at"),
        )


class Agreements(CommandEndpoint):
    """From when to when each role is held."""

    roles = STAFF_AND_PARTIES
    commands = commands.AGREEMENTS
    serializer_class = AgreementSerializer
    filterset_class = tables.AgreementFilter

    def records(self) -> Any:
        return queries.agreements(self.actor, clock.today())


class TokenSerializer(Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    ending = serializers.CharField()
    rights = _rights()
    delegation_id = serializers.IntegerField(allow_null=True)
    state = serializers.ChoiceField(TOKEN_STATES)
    expires_at = MomentField()
    last_used_at = MomentField(allow_null=True)


class Tokens(mixins.ListModelMixin, Endpoint):
    """Your tokens. New ones are issued in the portal only, so a stolen one cannot renew itself."""

    roles = ALL_ROLES
    model = ApiToken
    serializer_class = TokenSerializer

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def revoke(self, request: Request, pk: str) -> Response:
        """A token can revoke itself. Any other takes the right `administer`."""
        if int(pk) != vars(request)["token_id"]:
            self.actor.require(ALL_ROLES, Right.ADMINISTER)
        return self.one(tokens.revoke_token(actor=self.actor, token_id=int(pk), now=clock.now()))


urlpatterns = [
    path("me/", Me.as_view({"get": "retrieve"}), name="me"),
    path(
        "me/mail/",
        mail_api.MailChoices.as_view({"get": "retrieve", "put": "choose"}),
        name="mail_choices",
    ),
    *routes(
        parties=Parties,
        directory=Directory,
        memberships=Memberships,
        staff=Staff,
        delegations=Delegations,
        bank_accounts=BankAccounts,
        agreements=Agreements,
        tokens=Tokens,
    ),
]
