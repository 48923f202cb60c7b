from typing import Any

from django.conf import settings
from django.http import HttpResponse
from django.urls import path
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request

from portal.core import clock
from portal.core.api.endpoints import Endpoint
from portal.core.downloads import MEDIA_TYPES
from portal.exchange.intake.receiving import SENDERS, receive_document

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


urlpatterns: list[Any] = [
    path(
        "documents/",
        Documents.as_view({"post": "create"}, content_negotiation_class=_AnswersInXml),
        name="documents",
    ),
]
