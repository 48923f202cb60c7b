from rest_framework import mixins, serializers

from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import Endpoint, FigureField, routes
from portal.core.api.records import RecordSerializer, megawatts
from portal.obligations.commands import PURCHASES
from portal.obligations.models import Award, Purchase
from portal.obligations.views import AwardFilter, CapacityFilter

_CAPACITY = ("id", "party_id", "product", "zone", "start", "end", "mw", "price", "currency")


class _CapacitySerializer(RecordSerializer):
    mw = megawatts("watts")
    price = FigureField(source="price_cents", allow_null=True, help_text="If paid as bid.")
    state = serializers.CharField(help_text="`active` or `withdrawn`.")


class AwardSerializer(_CapacitySerializer):
    amount = FigureField(source="amount_cents")

    class Meta:
        model = Award
        fields = (
            *(*_CAPACITY, "day", "auction", "amount", "source_name", "bid_id", "state"),
            *("created_at", "withdrawn_at"),
        )


class Awards(mixins.ListModelMixin, Endpoint):
    """The ledger of awarded capacity. A withdrawn award stays in it."""

    roles = STAFF_AND_BSPS
    model = Award
    serializer_class = AwardSerializer
    filterset_class = AwardFilter


class PurchaseSerializer(_CapacitySerializer):
    class Meta:
        model = Purchase
        fields = (*_CAPACITY, "kind", "reason", "state", "created_at", "withdrawn_at")


class Purchases(CommandEndpoint):
    """Special purchases and reserve contracts."""

    roles = STAFF_AND_BSPS
    commands = PURCHASES
    serializer_class = PurchaseSerializer
    filterset_class = CapacityFilter


urlpatterns = routes(awards=Awards, purchases=Purchases)
