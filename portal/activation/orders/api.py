from datetime import datetime
from functools import cached_property

from django.db.models import QuerySet
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.activation.models.orders import ActivationStart, Order, Restriction
from portal.activation.orders import ranking, watching
from portal.activation.orders.commands import ORDERS, RESTRICTIONS, START
from portal.activation.orders.room import PeriodForm
from portal.activation.orders.views import OrderFilter, ZoneFilter
from portal.core import clock
from portal.core.access import STAFF, STAFF_AND_BSPS
from portal.core.api.commands import CommandEndpoint, require_valid
from portal.core.api.endpoints import Endpoint, FigureField, MomentField, Serializer, routes
from portal.core.api.records import RecordSerializer, megawatts
from portal.markets.calendar import Calendar

_MARKET = ("product", "zone", "group", "start", "end")


class OrderSerializer(RecordSerializer):
    mw = megawatts("watts")
    price = FigureField(source="price_cents", help_text="The bid's, per MWh.")
    bid_reference = serializers.CharField(source="bid.reference", allow_null=True)
    state = serializers.SerializerMethodField(help_text=f"One of: {', '.join(watching.STATES)}.")
    answer = serializers.CharField(help_text="`activated`, `unavailable`, or empty.")
    channel = serializers.CharField(help_text="`electronic`, `telephone` or `none`.")
    is_answered_late = serializers.BooleanField()
    message = serializers.CharField(source="message_id")

    class Meta:
        model = Order
        fields = (
            *("id", "party_id", "brp_id", "bid_id", "bid_reference", "selection_id", *_MARKET),
            *("kind", "purpose", "mw", "price", "currency", "side", "cause", "reason", "state"),
            *("channel", "message", "revision", "ordered_at", "answer_by", "answer"),
            *("answered_at", "answer_text", "is_answered_late", "deactivated_at"),
            *("asked_start", "asked_end", "overrun_s", "cancelled_at"),
        )

    @cached_property
    def _now(self) -> datetime:
        """Read once for a list: the demo's clock costs a query."""
        return clock.now()

    def get_state(self, order: Order) -> str:
        return watching.state_of(order, self._now)


class Orders(CommandEndpoint):
    """Activations of energy bids. `?answer=none&open=true` gives those that await an answer."""

    roles = STAFF_AND_BSPS
    commands = ORDERS
    serializer_class = OrderSerializer
    filterset_class = OrderFilter

    def records(self) -> QuerySet[Order]:
        return Order.objects.visible_to(self.actor).select_related("bid")


class RestrictionSerializer(RecordSerializer):
    ground = serializers.CharField(help_text=f"One of: {', '.join(Restriction.Ground.values)}.")
    price = FigureField(source="price_cents", allow_null=True, help_text="Where it is repriced.")

    class Meta:
        model = Restriction
        fields = (
            *("id", "party_id", "bid_id", "reference", *_MARKET, "ground", "reason", "price"),
            *("is_public", "created_at", "lifted_at"),
        )


class Restrictions(CommandEndpoint):
    """Bids that the TSO has made unavailable or repriced."""

    roles = STAFF_AND_BSPS
    commands = RESTRICTIONS
    serializer_class = RestrictionSerializer
    filterset_class = ZoneFilter


class ActivationStartSerializer(RecordSerializer):
    class Meta:
        model = ActivationStart
        fields = ("id", "first_day")


class ActivationStarts(CommandEndpoint):
    """The day from which the TSO activates in Kvart. The list is empty until it is set."""

    roles = STAFF
    commands = START
    serializer_class = ActivationStartSerializer


class MeritRankSerializer(Serializer):
    place = serializers.IntegerField(help_text="Among the product's bids, from 1.")
    bid_id = serializers.IntegerField(source="bid.pk")
    party_id = serializers.IntegerField(source="bid.party_id")
    product = serializers.CharField(source="bid.product")
    zone = serializers.CharField(source="bid.zone")
    group = serializers.CharField(source="bid.group")
    start = MomentField(source="bid.start")
    end = MomentField(source="bid.end")
    price = FigureField(source="line.price_cents", allow_null=True)
    mw = megawatts("bid.watts")
    ordered_mw = megawatts("ordered_w")
    state = serializers.CharField(help_text=f"One of: {', '.join(ranking.STATES)}.")
    ways = serializers.ListField(
        child=serializers.CharField(), help_text="In which it can be ordered now."
    )
    bars = serializers.ListField(child=serializers.CharField())


class MeritRanks(Endpoint):
    """A period's bids in price order, in the rulebook's currency."""

    roles = STAFF
    serializer_class = MeritRankSerializer

    @extend_schema(
        parameters=[
            OpenApiParameter(
                "start",
                OpenApiTypes.DATETIME,
                description="Left out, the period whose bids can be ordered directly now.",
            ),
            OpenApiParameter("zone"),
            OpenApiParameter("product"),
        ]
    )
    def list(self, request: Request) -> Response:
        form = PeriodForm(request.query_params, Calendar(self.actor.tso_id), clock.now())
        require_valid(form)
        return self.many(
            ranking.ranks(form.merit_order(), form.asked("product"), form.asked("zone"))
        )


urlpatterns = routes(
    orders=Orders,
    restrictions=Restrictions,
    activation_start=ActivationStarts,
    merit_order=MeritRanks,
)
