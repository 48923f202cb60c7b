from datetime import date
from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import Endpoint, MomentField, Serializer
from portal.core.api.records import RecordSerializer, megawatts
from portal.core.refusals import Refused
from portal.core.tables import OwnedFilter
from portal.markets.api import DayQuerySerializer
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from portal.resources.commands.structure import PROPOSALS, REGROUPINGS
from portal.resources.drafting import check_layer
from portal.resources.layouts import Layout
from portal.resources.models import Proposal, Regrouping
from portal.resources.offerable import Offerable
from portal.resources.views.structure import ProposalFilter
from settlement.codes import Product
from settlement.periods import HOUR_S, period_start, to_instant


class MemberSerializer(Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    zone = serializers.CharField()
    brp = serializers.CharField()
    size_mw = megawatts("size_w")


class BreachSerializer(Serializer):
    rule = serializers.CharField()
    message = serializers.CharField()
    waiver = serializers.CharField(allow_null=True, help_text="What staff can waive to allow it.")


class GroupSerializer(Serializer):
    key = serializers.CharField(source="node.key")
    name = serializers.CharField(source="node.name")
    waivers = serializers.DictField(source="node.waivers", child=serializers.CharField())
    is_left_out = serializers.BooleanField(source="node.is_left_out")
    members = MemberSerializer(many=True)
    breaches = BreachSerializer(many=True)


class LayerSerializer(Serializer):
    layer = serializers.CharField(source="key", help_text="Empty for station groups.")
    groups = GroupSerializer(source="branches", many=True)
    unplaced = MemberSerializer(many=True)


class BspQuerySerializer(DayQuerySerializer):
    party_id = serializers.IntegerField(
        required=False, min_value=1, max_value=10**18, help_text="Staff name the BSP."
    )


def _asked_bsp(endpoint: Endpoint, asked: dict[str, Any]) -> tuple[Party, date]:
    if (party_id := asked.get("party_id", endpoint.actor.party_id)) is None:
        raise Refused("", "Name the BSP.", field="party_id")
    party = Party.objects.visible_to(endpoint.actor).get(pk=party_id, is_bsp=True)
    return party, asked.get("day") or clock.today()


class Structure(Endpoint):
    """A BSP's objects or station groups on a day."""

    roles = STAFF_AND_BSPS
    serializer_class = LayerSerializer

    @extend_schema(parameters=[BspQuerySerializer])
    def list(self, request: Request) -> Response:
        party, day = _asked_bsp(self, self.read(BspQuerySerializer, request.query_params))
        return self.many(Layout.in_force(Calendar(party.tso_id), party.pk, day).tree())


class ProposalRowSerializer(RecordSerializer):
    class Meta:
        model = Proposal
        fields: tuple[str, ...] = (
            *("id", "party_id", "state", "is_by_staff", "first_day", "last_day"),
            *("reason", "submitted_at", "decided_at"),
        )


class ProposalSerializer(ProposalRowSerializer):
    layers = serializers.SerializerMethodField()

    class Meta(ProposalRowSerializer.Meta):
        fields = (*ProposalRowSerializer.Meta.fields, "layers")

    @extend_schema_field(LayerSerializer(many=True))
    def get_layers(self, proposal: Proposal) -> Any:
        return LayerSerializer(Layout.proposed(proposal, clock.today()).tree(), many=True).data


class PlacesQuerySerializer(Serializer):
    resource_id = serializers.IntegerField()
    layer = serializers.CharField(default="", allow_blank=True)


class Proposals(CommandEndpoint):
    """Changes of structure: proposed by the BSP and approved, or drafted by staff."""

    roles = STAFF_AND_BSPS
    commands = PROPOSALS
    serializer_class = ProposalSerializer
    row_serializer = ProposalRowSerializer
    filterset_class = ProposalFilter

    def records(self) -> Any:
        return super().records().defer("layout")

    @extend_schema(
        parameters=[PlacesQuerySerializer], responses=GroupSerializer(many=True), filters=False
    )
    @action(detail=True, serializer_class=GroupSerializer)
    def places(self, request: Request, pk: str) -> Response:
        """The groups that a resource could join, each with the rules that it would break."""
        layout = Layout.proposed(self.records().get(pk=pk), clock.today())
        asked = self.read(PlacesQuerySerializer, request.query_params)
        check_layer(layout, asked["layer"])
        if (member := layout.members.get(asked["resource_id"])) is None:
            raise Refused("", "The BSP has no such resource on that day.", field="resource_id")
        return self.many(layout.places(asked["layer"], member))


class RegroupingSerializer(RecordSerializer):
    class Meta:
        model = Regrouping
        fields = ("id", "party_id", "cause", "reason", "state", "earliest_day", "due_day")


class Regroupings(CommandEndpoint):
    """Staff's notices of a regrouping, and BSPs' wishes for one."""

    roles = STAFF_AND_BSPS
    commands = REGROUPINGS
    serializer_class = RegroupingSerializer
    filterset_class = OwnedFilter


class TermSerializer(Serializer):
    mw = megawatts("watts")
    text = serializers.CharField()
    rule = serializers.CharField()
    resource_id = serializers.IntegerField(allow_null=True)


class VolumeSerializer(Serializer):
    product = serializers.CharField()
    zone = serializers.CharField()
    start = MomentField()
    mw = megawatts("watts")
    working = TermSerializer(many=True, required=False, help_text="Its terms add up to `mw`.")


class VolumeQuerySerializer(BspQuerySerializer):
    product = serializers.ChoiceField([product.value for product in Product], required=False)
    zone = serializers.CharField(required=False)
    start = MomentField(required=False, help_text="One hour, which then comes with its working.")


class OfferableVolumes(Endpoint):
    """How much a BSP may offer and owe together, per product, zone and hour."""

    roles = STAFF_AND_BSPS
    serializer_class = VolumeSerializer

    @extend_schema(parameters=[VolumeQuerySerializer])
    def list(self, request: Request) -> Response:
        asked = self.read(VolumeQuerySerializer, request.query_params)
        party, day = _asked_bsp(self, asked)
        start = asked.get("start")
        volumes = Offerable(party, clock.day_of(start) if start else day)
        hours = [period_start(to_instant(start), HOUR_S)] if start else volumes.hours
        return self.many(
            [
                {"product": product, "zone": zone, "start": hour}
                | {"watts": volumes.watts(product, zone, hour)}
                | ({"working": volumes.working(product, zone, hour)} if start else {})
                for product, zone in volumes.markets
                if asked.get("product", product) == product and asked.get("zone", zone) == zone
                for hour in hours
            ]
        )
