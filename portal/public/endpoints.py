"""The base of the endpoints that anyone may read."""

from django.shortcuts import get_object_or_404
from rest_framework import serializers
from rest_framework.permissions import AllowAny

from portal.core.api.endpoints import Endpoint, Serializer
from portal.markets.api import DayQuerySerializer
from portal.markets.models import Tso


class TsoQuerySerializer(Serializer):
    tso = serializers.CharField(required=False, help_text="A country code; else the token's TSO.")


class TsoDayQuerySerializer(TsoQuerySerializer, DayQuerySerializer):
    pass


class OpenEndpoint(Endpoint):
    roles = None
    permission_classes = [AllowAny]

    @property
    def tso_id(self) -> int:
        if country := self.read(TsoQuerySerializer, self.request.query_params).get("tso"):
            return get_object_or_404(Tso, country=country.upper()).pk
        if not self.request.auth:
            raise serializers.ValidationError({"tso": "Give a TSO's country code, such as SE."})
        return self.actor.tso_id
