from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.api.endpoints import Serializer, routes
from portal.markets.api import ParameterSerializer
from portal.markets.calendar import Calendar
from portal.public import capacity_api
from portal.public.endpoints import OpenEndpoint, TsoDayQuerySerializer
from portal.public.opendata import api as opendata
from portal.public.rules import rules_on


class RuleSerializer(Serializer):
    key = serializers.CharField(source="rule.key")
    title = serializers.CharField(source="rule.title")
    summary = serializers.CharField(source="rule.summary")
    applied = serializers.BooleanField(source="rule.applied", help_text="Kvart enforces it.")
    in_force = serializers.BooleanField()
    article = serializers.CharField(source="source")
    values = ParameterSerializer(many=True)


class Rules(OpenEndpoint):
    """Every rule, with its source and the values in force on a day. Open to anyone."""

    serializer_class = RuleSerializer

    @extend_schema(parameters=[TsoDayQuerySerializer])
    def list(self, request: Request) -> Response:
        asked = self.read(TsoDayQuerySerializer, request.query_params)
        return self.many(rules_on(Calendar(self.tso_id), asked.get("day") or clock.today())[1])


urlpatterns = routes(
    rules=Rules,
    capacity_results=capacity_api.CapacityResults,
    notices=capacity_api.Notices,
    published_invitations=capacity_api.PublishedInvitations,
    flexibility_caps=capacity_api.FlexibilityCaps,
)
urlpatterns += opendata.urlpatterns
