from typing import Any

from django.conf import settings
from django.http import HttpResponse
from django.urls import path
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, mixins, serializers
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request

from portal.core import clock
from portal.core.access import STAFF_AND_PARTIES
from portal.core.api.commands import CommandEndpoint
from portal.core.api.endpoints import Endpoint, file_route, routes
from portal.core.api.records import RecordSerializer
from portal.core.downloads import MEDIA_TYPES
from portal.exchange.intake import views
from portal.exchange.intake.code_views import CODES, CodeFilter
from portal.exchange.intake.receiving import SENDERS, receive_document
from portal.exchange.models.codes import MessageCode
from portal.exchange.models.messages import Message

_XML = MEDIA_TYPES["xml"]


class _AnswersInXml(DefaultContentNegotiation):
    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


def _content(request: Request) -> bytes:
    """Read one byte past the limit, which is enough to refuse it."""
    limit = settings.KVART_XML_BYTES + 1
    if request.content_type.startswith("multipart/"):
        files = [file for _name, own in request.FILES.lists() for file in own]
        if len(files) != 1:
            raise exceptions.ParseError(_("Send the document as the body, or as its one file."))
        return bytes(files[0].read(limit))
    # Whatever its media type: curl and many libraries call any body a form.
    content: bytes = request.stream.read(limit) if request.stream else b""
    if "json" in request.content_type and not content.lstrip().startswith(b"<"):
        detail = _("Send a CIM XML document as the body, not JSON.")
        raise exceptions.UnsupportedMediaType(request.content_type, detail)
    return content


class Documents(Endpoint):
    roles = SENDERS.roles

    @extend_schema(
        summary="Send a CIM XML document",
        description=(
            "The answer is the document's acknowledgement, whether it accepts or rejects. "
            "`Location` is its record in the message log. "
            "Needs the right `trade` or, for staff, `finance`."
        ),
        request={_XML: OpenApiTypes.BINARY},
        responses={(status, _XML): OpenApiTypes.BINARY for status in (200, 400, 409, 413, 422)},
    )
    def create(self, request: Request) -> HttpResponse:
        now = clock.now()
        SENDERS.require(self.actor)
        message = receive_document(actor=self.actor, content=_content(request), now=now).message
        answer = HttpResponse(bytes(message.answer or b""), _XML, message.status)
        answer["Location"] = f"/api/v1/messages/{message.pk}/"
        return answer


class SeriesFaultSerializer(serializers.Serializer[Any]):
    mrid = serializers.CharField(help_text="The series'. Empty for the document as a whole.")
    rule = serializers.CharField()
    message = serializers.CharField()


class LoggedRowSerializer(RecordSerializer):
    class Meta:
        model = Message
        fields: tuple[str, ...] = (
            *("id", "party_id", "is_outgoing", "kind", "mrid", "revision", "state", "summary"),
            *("at", "answered_at", "sent_by", "via"),
        )


class LoggedMessageSerializer(LoggedRowSerializer):
    faults = SeriesFaultSerializer(many=True)

    class Meta(LoggedRowSerializer.Meta):
        fields = (*LoggedRowSerializer.Meta.fields, "faults")


_AS_XML = extend_schema(responses={(200, _XML): OpenApiTypes.BINARY})


class Messages(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoint):
    """Every XML document that came in or went out, the latest first."""

    roles = STAFF_AND_PARTIES
    model = Message
    filterset_class = views.MessageFilter

    def get_serializer_class(self) -> Any:
        return LoggedRowSerializer if self.action == "list" else LoggedMessageSerializer

    def records(self) -> Any:
        return views.logged(self.actor)

    @_AS_XML
    def document(self, request: Request, pk: int) -> HttpResponse:
        """The document as it was sent."""
        return views.document_file(self.get_object())

    @_AS_XML
    def answer(self, request: Request, pk: int) -> HttpResponse:
        """Its acknowledgement, once it has one."""
        return views.answer_file(self.get_object())


class MessageCodeSerializer(RecordSerializer):
    class Meta:
        model = MessageCode
        fields = ("id", "party_id", "group_id", "scheme", "value")


class MessageCodes(CommandEndpoint):
    """What a company's systems call it, or with `group_id` one of its objects or station groups."""

    roles = STAFF_AND_PARTIES
    commands = CODES
    serializer_class = MessageCodeSerializer
    filterset_class = CodeFilter


urlpatterns = [
    *routes(messages=Messages, message_codes=MessageCodes),
    file_route("messages", Messages, "document.xml"),
    file_route("messages", Messages, "answer.xml"),
    path(
        "documents/",
        Documents.as_view({"post": "create"}, content_negotiation_class=_AnswersInXml),
        name="documents",
    ),
]
