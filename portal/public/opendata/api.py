from collections.abc import Iterable
from datetime import date

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.api.endpoints import CodeField, FigureField, MomentField, Serializer, routes
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.public.endpoints import OpenEndpoint, TsoDayQuerySerializer
from portal.public.opendata.energy import PublishedEnergy
from portal.public.opendata.unavailable import unavailabilities
from settlement.codes import ZONES
from settlement.money import MEGA_DECIMALS
from settlement.reading.columns import CodeColumn


class OpenDataQuerySerializer(TsoDayQuerySerializer):
    zone = CodeField(CodeColumn("zone", ZONES), required=False, help_text="Else all the TSO's.")


class _OfADay(OpenEndpoint):
    def published(self, calendar: Calendar, day: date, zones: list[str]) -> Iterable[object]:
        raise NotImplementedError

    @extend_schema(parameters=[OpenDataQuerySerializer])
    def list(self, request: Request) -> Response:
        asked = self.read(OpenDataQuerySerializer, request.query_params)
        tso = Tso.objects.get(pk=self.tso_id)
        if (zone := asked.get("zone")) and zone not in tso.zones:
            raise serializers.ValidationError({"zone": f"Give one of {', '.join(tso.zones)}."})
        day, zones = asked.get("day") or clock.today(), [zone] if zone else tso.zones
        return self.many([*self.published(Calendar(tso.pk), day, zones)])


class BalancingPriceSerializer(Serializer):
    zone = serializers.CharField(source="price.zone")
    start = MomentField(source="price.start")
    end = MomentField()
    direction = serializers.CharField(source="price.direction")
    imbalance_price = FigureField(source="price.imbalance_cents")
    up_price = FigureField(source="price.up_cents")
    down_price = FigureField(source="price.down_cents")
    day_ahead_price = FigureField(source="price.day_ahead_cents")
    afrr_up_price = FigureField(source="afrr_up_cents", allow_null=True)
    afrr_down_price = FigureField(source="afrr_down_cents", allow_null=True)
    avoided_activation = FigureField(source="price.avoided_activation_cents", allow_null=True)
    incentive = FigureField(source="price.incentive_cents", allow_null=True)
    currency = serializers.CharField()
    final = serializers.BooleanField(source="is_final", help_text="The price is invoiced.")
    rule = serializers.CharField(source="price.rule")
    why = serializers.CharField(source="price.why")


class BalancingPrices(_OfADay):
    """A day's imbalance and regulation prices, for the periods that have ended. Open to anyone."""

    serializer_class = BalancingPriceSerializer

    def published(self, calendar: Calendar, day: date, zones: list[str]) -> Iterable[object]:
        return PublishedEnergy(calendar, [day], zones, clock.now()).prices()


class ActivatedTotalSerializer(Serializer):
    zone = serializers.CharField()
    product = serializers.CharField()
    start = MomentField()
    end = MomentField()
    mwh = FigureField(MEGA_DECIMALS, source="wh")


class ActivatedTotals(_OfADay):
    """A day's activated energy, for the periods that have ended. Open to anyone."""

    serializer_class = ActivatedTotalSerializer

    def published(self, calendar: Calendar, day: date, zones: list[str]) -> Iterable[object]:
        return PublishedEnergy(calendar, [day], zones, clock.now()).totals()


class PublishedUnavailabilitySerializer(Serializer):
    zone = serializers.CharField()
    product = serializers.CharField()
    start = MomentField()
    end = MomentField()
    ground = serializers.CharField(source="ground.value")
    reason = serializers.CharField(source="ground.label")
    published_at = MomentField()
    lifted_at = MomentField(allow_null=True)


class UnavailableBids(_OfADay):
    """Why the TSO made bids unavailable on a day, where its terms publish that. Open to anyone."""

    serializer_class = PublishedUnavailabilitySerializer

    def published(self, calendar: Calendar, day: date, zones: list[str]) -> Iterable[object]:
        return unavailabilities(calendar.tso_id, [day], zones)


urlpatterns = routes(
    balancing_prices=BalancingPrices,
    activated_totals=ActivatedTotals,
    unavailable_bids=UnavailableBids,
)
