from typing import Any

from django.db.models import Case, When
from django.http import HttpResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request

from portal.core.access import PARTIES, STAFF_AND_PARTIES
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import Endpoint, file_route, file_view, routes
from portal.core.api.records import RecordSerializer
from portal.core.downloads import MEDIA_TYPES, download
from portal.exchange.models.messages import Message
from portal.exchange.outbox.acknowledging import outgoing, waiting
from portal.exchange.outbox.commands import OUTBOX
from portal.exchange.outbox.posting import Kind
from portal.exchange.outbox.views import OutboxFilter

_XML = {(200, MEDIA_TYPES["xml"]): OpenApiTypes.BINARY}
_URGENCY = Case(When(kind=Kind.ORDER, then=0), When(kind=Kind.HEARTBEAT, then=1), default=2)


class OutboxDocumentSerializer(RecordSerializer):
    kind = serializers.CharField(help_text=", ".join(f"`{kind}`" for kind in Kind.values))
    state = serializers.CharField(help_text="`waiting`, `acknowledged` or `objected`.")

    class Meta:
        model = Message
        fields = ("id", "party_id", "kind", "mrid", "state", "summary", "at", "answered_at")


def _document(message: Message) -> HttpResponse:
    response = download(f"{message.kind}-{message.pk}.xml", bytes(message.content))
    response["Kvart-Message-Id"] = message.pk
    response["Cache-Control"] = "no-store"
    return response


class Outbox(CommandEndpoint):
    """Documents to a party. The list holds those that it has not acknowledged, oldest first."""

    roles = STAFF_AND_PARTIES
    commands = OUTBOX
    serializer_class = OutboxDocumentSerializer
    filterset_class = OutboxFilter

    def records(self) -> Any:
        return waiting(self.actor) if self.action == "list" else outgoing(self.actor)

    @extend_schema(responses=_XML)
    def document(self, request: Request, pk: int) -> HttpResponse:
        """The document itself. Fetching it does not acknowledge it."""
        return _document(self.records().get(pk=pk))


class NextDocument(Endpoint):
    roles = PARTIES

    @extend_schema(responses={**_XML, 204: None})
    def next(self, request: Request) -> HttpResponse:
        """The oldest order, or else heartbeat, or else result; 204 if the outbox is empty.

        The same one comes until it is acknowledged. The header `Kvart-Message-Id` holds its id.
        """
        message = waiting(self.actor).order_by(_URGENCY, "pk").first()
        return _document(message) if message else HttpResponse(status=204)


urlpatterns = [
    path("outbox/next.xml", file_view(NextDocument, "next"), name="outbox-next"),
    file_route("outbox", Outbox, "document.xml"),
    *routes(outbox=Outbox),
]
