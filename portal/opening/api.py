from typing import Any

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request

from portal.core import clock
from portal.core.access import STAFF
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import XLSX, Serializer, file_view, routes
from portal.core.api.records import RecordSerializer
from portal.invoices.numbering import next_number
from portal.markets.models import Tso
from portal.opening import closing, sheets
from portal.opening.commands import OPENING
from portal.opening.totals import holdings


class HoldingSerializer(Serializer):
    total = serializers.CharField()
    what = serializers.CharField()
    unit = serializers.CharField()
    value = serializers.CharField()


class OpeningSerializer(RecordSerializer):
    is_open = serializers.SerializerMethodField()
    next_invoice_number = serializers.SerializerMethodField()
    totals = serializers.SerializerMethodField()

    class Meta:
        model = Tso
        fields = ("id", "first_day", "is_open", "next_invoice_number", "totals")

    def get_is_open(self, tso: Tso) -> bool:
        return closing.is_open(tso.pk)

    def get_next_invoice_number(self, tso: Tso) -> int:
        return next_number(tso.pk)

    @extend_schema_field(HoldingSerializer(many=True))
    def get_totals(self, tso: Tso) -> Any:
        return [holding._asdict() for holding in holdings(tso.pk, clock.today())]


class Opening(CommandEndpoint):
    """What the TSO goes live with. It is loaded as an import of the kind `opening`."""

    roles = STAFF
    commands = OPENING
    serializer_class = OpeningSerializer

    @XLSX
    def template(self, request: Request) -> HttpResponse:
        """The workbook to fill in."""
        return sheets.template()


urlpatterns = [
    path("opening/template.xlsx", file_view(Opening, "template"), name="opening-template"),
    *routes(opening=Opening),
]
