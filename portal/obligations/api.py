from rest_framework import mixins

from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import Endpoint, FigureField, routes
from portal.core.api.records import RecordSerializer, megawatts
from portal.obligations.board_api import Obligations
from portal.obligations.buybacks.api import Buybacks, ReplacementOffers
from portal.obligations.commands import PURCHASES
from portal.obligations.listing import StateField
from portal.obligations.models import Award, Purchase
from portal.obligations.plans.api import Plans
from portal.obligations.shortfalls.api import Outages, Shortfalls
from portal.obligations.transfers.api import Receivers, Transfers
from portal.obligations.views import AwardFilter, CapacityFilter
from portal.obligations.ways.api import WaysOut

_CAPACITY = ("id", "party_id", "product", "zone", "start", "end", "mw", "price", "currency")


class _CapacitySerializer(RecordSerializer):
    mw = megawatts("watts")
    price = FigureField(source="price_cents", allow_null=True, help_text="If paid as bid.")
    state = StateField()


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


urlpatterns = routes(
    awards=Awards,
    purchases=Purchases,
    obligations=Obligations,
    ways_out=WaysOut,
    transfers=Transfers,
    receivers=Receivers,
    buybacks=Buybacks,
    replacement_offers=ReplacementOffers,
    shortfalls=Shortfalls,
    outages=Outages,
    plans=Plans,
)
