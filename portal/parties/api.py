from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import EVERYONE, STAFF, Role
from portal.core.api.endpoints import Endpoint, MomentField, Serializer, routes
from portal.parties import operations, tokens
from portal.parties.models import ApiToken, Membership, Party
from portal.parties.token_views import TOKEN_STATES
from portal.parties.views import PARTY_ROLES, PartyFilter


class _RolesField(serializers.ListField):
    def to_representation(self, roles: Any) -> list[Any]:
        return sorted(map(str, roles))


class MeSerializer(Serializer):
    email = serializers.CharField(source="name")
    organisation = serializers.CharField()
    party_id = serializers.IntegerField(allow_null=True)
    roles = _RolesField(child=serializers.ChoiceField(Role.choices))


class Me(Endpoint):
    """Whom the token acts as."""

    roles = EVERYONE
    serializer_class = MeSerializer

    def retrieve(self, request: Request) -> Response:
        return self.one(self.actor)


class RolesSerializer(Serializer):
    roles = _RolesField(child=serializers.ChoiceField(PARTY_ROLES), allow_empty=False)


class PartySerializer(RolesSerializer):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(max_length=operations.MAX_NAME_LENGTH)


class Parties(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoint):
    """Staff see their TSO's parties, and a party itself."""

    roles = EVERYONE
    writing_roles = STAFF
    model = Party
    serializer_class = PartySerializer
    filterset_class = PartyFilter

    def create(self, request: Request) -> Response:
        body = self.read(PartySerializer)
        return self.one(operations.register_party(actor=self.actor, now=clock.now(), **body), 201)

    @extend_schema(request=RolesSerializer)
    @action(detail=True, methods=["put"], url_path="roles")
    def change_roles(self, request: Request, pk: str) -> Response:
        body, now = self.read(RolesSerializer), clock.now()
        return self.one(
            operations.change_roles(actor=self.actor, party_id=int(pk), now=now, **body)
        )


class MembershipSerializer(Serializer):
    id = serializers.IntegerField()
    party_id = serializers.IntegerField()
    email = serializers.CharField(source="user.email")


class NewMembershipSerializer(Serializer):
    party_id = serializers.IntegerField(min_value=1, max_value=10**18)
    email = serializers.EmailField(max_length=254)


class Memberships(mixins.ListModelMixin, Endpoint):
    """The users who work for a party."""

    roles = EVERYONE
    writing_roles = STAFF
    model = Membership
    serializer_class = MembershipSerializer

    def records(self) -> Any:
        return super().records().current().exclude(party=None)

    @extend_schema(request=NewMembershipSerializer)
    def create(self, request: Request) -> Response:
        body = self.read(NewMembershipSerializer)
        return self.one(operations.add_user(actor=self.actor, now=clock.now(), **body), 201)

    def destroy(self, request: Request, pk: str) -> Response:
        operations.remove_user(actor=self.actor, membership_id=int(pk), now=clock.now())
        return Response(status=204)


class TokenSerializer(Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    ending = serializers.CharField()
    state = serializers.ChoiceField(TOKEN_STATES)
    expires_at = MomentField()
    last_used_at = MomentField(allow_null=True)


class Tokens(mixins.ListModelMixin, Endpoint):
    """Your tokens. New ones are issued in the portal only, so a stolen one cannot renew itself."""

    roles = EVERYONE
    model = ApiToken
    serializer_class = TokenSerializer

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def revoke(self, request: Request, pk: str) -> Response:
        return self.one(tokens.revoke_token(actor=self.actor, token_id=int(pk), now=clock.now()))


urlpatterns = [
    path("me/", Me.as_view({"get": "retrieve"}), name="me"),
    *routes(parties=Parties, memberships=Memberships, tokens=Tokens),
]
