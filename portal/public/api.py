from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from portal.core import clock
from portal.core.api.endpoints import Endpoint, Serializer, routes
from portal.markets.api import DayQuerySerializer, ParameterSerializer
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.public.rules import rules_on


class RuleQuerySerializer(DayQuerySerializer):
    tso = serializers.CharField(required=False, help_text="A country code; else the token's TSO.")


class RuleSerializer(Serializer):
    key = serializers.CharField(source="rule.key")
    title = serializers.CharField(source="rule.title")
    summary = serializers.CharField(source="rule.summary")
    applied = serializers.BooleanField(source="rule.applied", help_text="Kvart enforces it.")
    in_force = serializers.BooleanField()
    article = serializers.CharField(source="source")
    values = ParameterSerializer(many=True)


class Rules(Endpoint):
    """Every rule, with its source and the values in force on a day. Open to anyone."""

    roles = None
    permission_classes = [AllowAny]
    serializer_class = RuleSerializer

    @extend_schema(parameters=[RuleQuerySerializer])
    def list(self, request: Request) -> Response:
        asked = self.read(RuleQuerySerializer, request.query_params)
        if "tso" in asked:
            tso_id = get_object_or_404(Tso, country=asked["tso"].upper()).pk
        elif request.auth:
            tso_id = self.actor.tso_id
        else:
            raise serializers.ValidationError({"tso": "Give a TSO's country code, such as SE."})
        return self.many(rules_on(Calendar(tso_id), asked.get("day") or clock.today())[1])


urlpatterns = routes(rules=Rules)
