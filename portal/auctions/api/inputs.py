from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.auctions import inputs
from portal.auctions.commands.auctions import RATES
from portal.auctions.inputs import DayInputs, InputKey
from portal.auctions.models import ExchangeRate
from portal.auctions.views.inputs import RateFilter
from portal.core import clock
from portal.core.access import STAFF, STAFF_AND_BSPS, Right
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import DayField, Endpoint, FigureField, Serializer, StrictSerializer
from portal.core.api.records import RecordSerializer
from portal.core.figures import read_figure
from portal.markets.calendar import Calendar
from settlement.bidding.terms import MarketKey


class InputsQuerySerializer(Serializer):
    market = serializers.ChoiceField([key.value for key in MarketKey])
    day = DayField(help_text="The delivery day, or the first one for standing figures.")
    standing = serializers.BooleanField(
        default=False, help_text="The figures for every day, by the clock's 24 hours."
    )


class InputRowSerializer(StrictSerializer):
    kind = serializers.ChoiceField(inputs.KINDS)
    zone = serializers.CharField(help_text="`SE` for FCR. For a border, where it leads from.")
    product = serializers.CharField(default="", allow_blank=True)
    to_zone = serializers.CharField(default="", allow_blank=True)
    values = serializers.ListField(
        child=serializers.CharField(allow_null=True),
        max_length=25,
        help_text="MW or EUR/MW for each hour. On a day, null returns to the standing figure.",
    )
    version = serializers.IntegerField(
        required=False, help_text="Of all the rows together. If it has changed since: 409."
    )


class InputsSerializer(StrictSerializer, InputsQuerySerializer):
    rows = serializers.ListField(child=InputRowSerializer(), help_text="Those that change.")
    version = serializers.IntegerField(required=False, help_text="If it has changed since: 409.")


class ChangedSerializer(Serializer):
    changed_hours = serializers.IntegerField()


class AuctionInputs(Endpoint):
    """Demand and borders. Files of them are imported as the kind `auction-inputs`."""

    roles = STAFF
    serializer_class = InputRowSerializer

    @extend_schema(parameters=[InputsQuerySerializer])
    def list(self, request: Request) -> Response:
        asked = self.read(InputsQuerySerializer, request.query_params)
        found = inputs.find_market(
            Calendar(self.actor.tso_id), asked["market"], asked["day"], "day"
        )
        own = DayInputs(self.actor.tso_id, *found, asked["day"])
        version = own.version
        return self.many(
            [
                key._asdict()
                | {
                    "values": [None if v is None else key.format(v) for v in row],
                    "version": version,
                }
                for key, row in (own.standing if asked["standing"] else own.values).items()
            ]
        )

    @extend_schema(request=InputsSerializer, responses=ChangedSerializer)
    def create(self, request: Request) -> Response:
        """Needs the right `trade`."""
        self.actor.require(STAFF, Right.TRADE)
        body, values = self.read(InputsSerializer), {}
        for number, row in enumerate(body["rows"]):
            key = InputKey(body["market"], row["kind"], row["zone"], row["product"], row["to_zone"])
            try:
                if key in values:
                    raise ValueError(_("An earlier row is about the same. Keep one."))
                values[key] = [
                    v if v is None else read_figure(v, key.column) for v in row["values"]
                ]
            except ValueError as error:
                raise serializers.ValidationError({f"rows.{number}": str(error)}) from error
        given: dict[str, Any] = {"actor": self.actor, "market": body["market"], "values": values}
        seen = (part["version"] for part in (body, *body["rows"]) if "version" in part)
        given |= {"seen_version": min(seen, default=None), "now": clock.now()}
        if body["standing"]:
            count = inputs.set_standing_inputs(first_day=body["day"], **given)
        else:
            count = inputs.set_day_inputs(day=body["day"], **given)
        return Response({"changed_hours": count})


class RateSerializer(RecordSerializer):
    rate = FigureField(6, source="per_euro_millionths", help_text="What one euro costs.")

    class Meta:
        model = ExchangeRate
        fields = ("id", "day", "currency", "rate")


class Rates(CommandEndpoint):
    """The rates at which bids in another currency are ranked (BID-3)."""

    roles = STAFF_AND_BSPS
    commands = RATES
    serializer_class = RateSerializer
    filterset_class = RateFilter
