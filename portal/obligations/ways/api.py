from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS
from portal.core.api.commands import read_form, request_schema
from portal.core.api.endpoints import Endpoint, FigureField, MomentField, Serializer
from portal.obligations.listing import HourlyMwSerializer
from portal.obligations.ways.asking import TAKING, NeedForm, TakingForm
from settlement.obligations.portions import Portion


class PortionSerializer(Serializer):
    product = serializers.CharField()
    zone = serializers.CharField()
    start = MomentField()
    end = MomentField()
    hours = serializers.SerializerMethodField()

    @extend_schema_field(HourlyMwSerializer(many=True))
    def get_hours(self, portion: Portion) -> Any:
        hours = [{"start": hour, "watts": watts} for hour, watts in portion.hourly_w.items()]
        return HourlyMwSerializer(hours, many=True).data


class CostLineSerializer(Serializer):
    start = MomentField()
    charge = serializers.CharField()
    rule = serializers.CharField()
    amount = FigureField(source="amount_cents", help_text="Negative where the BSP pays.")
    working = serializers.CharField(source="source")


class CostSerializer(Serializer):
    amount = FigureField(source="cents", help_text="What the BSP pays more.")
    currency = serializers.CharField()
    added = CostLineSerializer(many=True, help_text="The lines that its statements would get.")
    dropped = CostLineSerializer(many=True, help_text="The lines that they would lose.")


class WayChoiceSerializer(Serializer):
    key = serializers.CharField()
    name = serializers.CharField(source="label")
    phone = serializers.CharField()


class WaySerializer(Serializer):
    way = serializers.CharField(source="kind")
    title = serializers.CharField()
    rule = serializers.CharField()
    is_open = serializers.BooleanField()
    closed_because = serializers.CharField()
    deadline = MomentField(allow_null=True)
    covered = PortionSerializer(allow_null=True)
    rest = PortionSerializer(allow_null=True, help_text="Reported as a shortfall in the same step.")
    choices = WayChoiceSerializer(many=True)
    cost = CostSerializer(allow_null=True)
    doubts = serializers.ListField(
        child=serializers.CharField(), help_text="Why the cost is an estimate. Empty if it is none."
    )
    fingerprint = serializers.CharField()


class MadeSerializer(Serializer):
    kind = serializers.CharField(
        source="_meta.model_name", help_text="`transfer`, `buyback` or `shortfall`."
    )
    id = serializers.IntegerField()
    state = serializers.CharField()


class TakenSerializer(Serializer):
    results = MadeSerializer(many=True)


class WaysOut(Endpoint):
    """What a BSP can do about MW that it cannot deliver, and what each way would cost."""

    roles = STAFF_AND_BSPS
    serializer_class = WaySerializer

    @extend_schema(
        description=NeedForm.__doc__,
        parameters=[
            OpenApiParameter(
                name, required=name in ("product", "zone"), description=str(field.label)
            )
            for name, field in NeedForm.base_fields.items()
            if name != "reason"
        ],
    )
    def list(self, request: Request) -> Response:
        asked = {k: v for k, v in request.query_params.items() if k not in ("limit", "offset")}
        ways = read_form(NeedForm, self.actor, asked).ways()
        return self.many([ways.way(kind) for kind in ways.kinds])

    @extend_schema(
        summary=str(TAKING.label), request=request_schema(TAKING), responses={201: TakenSerializer}
    )
    def create(self, request: Request) -> Response:
        TAKING.access.require(self.actor)
        form = read_form(TakingForm, self.actor, request.data)
        made = TAKING.operation(actor=self.actor, now=clock.now(), **form.arguments())
        return Response(TakenSerializer({"results": made}).data, 201)
