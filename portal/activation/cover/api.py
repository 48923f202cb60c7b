from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.activation.cover.filling import Filling
from portal.activation.cover.reading import DayCover, State
from portal.core import clock
from portal.core.access import BSPS, STAFF_AND_BSPS
from portal.core.api import endpoints
from portal.core.api.records import megawatts
from portal.markets.calendar import Calendar
from portal.obligations.acting import bsp_of


class CoverDaySerializer(endpoints.Serializer):
    day = endpoints.DayField(default=clock.today)


class CoverQuerySerializer(CoverDaySerializer):
    party_id = serializers.IntegerField(
        default=None, min_value=1, max_value=10**18, help_text="Staff may name one BSP."
    )


class CoverQuarterSerializer(endpoints.Serializer):
    party_id = serializers.IntegerField(source="party.pk")
    party = serializers.CharField(source="party.name")
    product = serializers.CharField()
    zone = serializers.CharField()
    start = endpoints.MomentField()
    state = serializers.CharField(help_text=f"One of {', '.join(State.values)}.")
    owed_mw = megawatts("owed_w")
    bid_mw = megawatts("tally.bid_w")
    unavailable_mw = megawatts("tally.barred_w")
    other_product_mw = megawatts("tally.other_kind_w")
    alternative_mw = megawatts("tally.alternative_w")
    not_direct_mw = megawatts("tally.not_direct_w")
    covered_mw = megawatts("tally.covered_w", help_text="What is bid, less the four above.")
    reported_mw = megawatts("reported_w", allow_null=True, help_text="Reported as available.")
    missing_mw = megawatts("missing_w")
    due_at = endpoints.MomentField(source="due")
    closes_at = endpoints.MomentField(source="gate")


class EnergyCover(endpoints.Endpoint):
    """Each quarter of a day in which mFRR or mFRR-D is owed, against the energy bids (OBL-7)."""

    roles = STAFF_AND_BSPS
    serializer_class = CoverQuarterSerializer

    @extend_schema(parameters=[CoverQuerySerializer])
    def list(self, request: Request) -> Response:
        asked, actor = self.read(CoverQuerySerializer, request.query_params), self.actor
        is_for_all = actor.is_staff and asked["party_id"] is None
        party = None if is_for_all else bsp_of(actor, asked["party_id"])
        return self.many(
            DayCover(Calendar(actor.tso_id), asked["day"], clock.now(), party).quarters
        )


class MissingBidSerializer(endpoints.Serializer):
    product = serializers.CharField()
    zone = serializers.CharField()
    group = serializers.CharField()
    start = endpoints.MomentField()
    end = endpoints.MomentField()
    mw = megawatts("w")
    currency = serializers.CharField()
    activation_seconds = serializers.IntegerField(source="activation_s", allow_null=True)
    technical_link = serializers.CharField()
    rest_minutes = serializers.IntegerField(allow_null=True)
    duration_minutes = serializers.IntegerField(allow_null=True)


class MissingEnergyBids(endpoints.Endpoint):
    """The bids that would cover a day's open periods. Add a price to each, and submit them."""

    roles = BSPS
    serializer_class = MissingBidSerializer

    @extend_schema(parameters=[CoverDaySerializer])
    def list(self, request: Request) -> Response:
        day = self.read(CoverDaySerializer, request.query_params)["day"]
        party = bsp_of(self.actor, None)
        cover = DayCover(Calendar(party.tso_id), day, clock.now(), party)
        return self.many(Filling(cover, party).offers())


urlpatterns = endpoints.routes(energy_cover=EnergyCover, missing_energy_bids=MissingEnergyBids)
