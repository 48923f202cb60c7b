from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import DayField, Endpoint, MomentField, Serializer
from portal.core.api.records import RecordSerializer, megawatts
from portal.obligations.models import Transfer
from portal.obligations.transfers.checks import qualified
from portal.obligations.transfers.commands import TRANSFERS
from portal.obligations.transfers.views import TransferFilter
from settlement.codes import Product


class TransferHourSerializer(Serializer):
    start = MomentField()
    giver_mw = megawatts("giver_w", allow_null=True)
    receiver_mw = megawatts("receiver_w", allow_null=True)
    state = serializers.CharField()
    closes_at = MomentField()


class TransferSerializer(RecordSerializer):
    giver = serializers.CharField()
    receiver = serializers.CharField()
    state = serializers.CharField(help_text=", ".join(f"`{s}`" for s in Transfer.State.values))
    hours = TransferHourSerializer(many=True)
    reference = serializers.SerializerMethodField(help_text="The receiver is not shown it.")

    class Meta:
        model = Transfer
        fields = (
            *("id", "giver_id", "giver", "receiver_id", "receiver", "product", "zone", "to_zone"),
            *("from_group_id", "to_group_id", "start", "end", "state", "version", "hours"),
            *("reference", "created_at"),
        )

    def get_reference(self, transfer: Transfer) -> str:
        is_own = self.context["request"].auth.party_id in (None, transfer.giver_id)
        return transfer.reference if is_own else ""


class Transfers(CommandEndpoint):
    """Obligations handed to another BSP, or moved within one's own."""

    roles = STAFF_AND_BSPS
    commands = TRANSFERS
    serializer_class = TransferSerializer
    filterset_class = TransferFilter

    def records(self) -> Any:
        return super().records().listed()


class ReceiverSerializer(Serializer):
    party_id = serializers.IntegerField(source="party.pk")
    name = serializers.CharField(source="party.name")
    zone = serializers.CharField()
    phone = serializers.CharField(source="party.phone_on_call")


class ReceiverQuerySerializer(Serializer):
    product = serializers.ChoiceField([product.value for product in Product])
    day = DayField(default=clock.today)


class Receivers(Endpoint):
    """The other BSPs that have a product prequalified on a day, with their on-call numbers."""

    roles = STAFF_AND_BSPS
    serializer_class = ReceiverSerializer

    @extend_schema(parameters=[ReceiverQuerySerializer])
    def list(self, request: Request) -> Response:
        asked = self.read(ReceiverQuerySerializer, request.query_params)
        found = qualified(self.actor.tso_id, Product(asked["product"]), [asked["day"]])
        return self.many([{"party": p, "zone": z} for p, z in found if p.pk != self.actor.party_id])
