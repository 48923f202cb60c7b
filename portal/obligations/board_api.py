from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS
from portal.core.api import endpoints
from portal.core.api.records import megawatts
from portal.obligations.acting import bsp_of
from portal.obligations.board import Board


class ObligationSerializer(endpoints.Serializer):
    product = serializers.CharField()
    zone = serializers.CharField()
    start = endpoints.MomentField()
    awarded_mw = megawatts("awarded_w")
    bought_back_mw = megawatts("bought_back_w")
    given_mw = megawatts("given_w")
    received_mw = megawatts("received_w")
    owed_mw = megawatts("owed_w")
    held_mw = megawatts("held_w", help_text="Owed, but offered to a BSP or the second auction.")
    planned_mw = megawatts("planned_w", allow_null=True)
    available_mw = megawatts("available_w", allow_null=True)
    energy_bids_mw = megawatts(
        "energy_bids_w", allow_null=True, help_text="The least that they cover in a quarter."
    )
    alarms = serializers.ListField(child=serializers.CharField())


class ObligationQuerySerializer(endpoints.Serializer):
    day = endpoints.DayField(default=clock.today)
    party_id = serializers.IntegerField(
        default=None, min_value=1, max_value=10**18, help_text="Staff name the BSP."
    )


class Obligations(endpoints.Endpoint):
    """The board: what a BSP owes per product, zone and hour of a day, and how that came about."""

    roles = STAFF_AND_BSPS
    serializer_class = ObligationSerializer

    @extend_schema(parameters=[ObligationQuerySerializer])
    def list(self, request: Request) -> Response:
        asked = self.read(ObligationQuerySerializer, request.query_params)
        board = Board(bsp_of(self.actor, asked["party_id"]), asked["day"], clock.now())
        return self.many([hour for hours in board.markets.values() for hour in hours])
