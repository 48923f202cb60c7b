"""The limits on the size of requests and of what they upload."""

from collections.abc import Callable
from http import HTTPStatus

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from portal.core.errors import error_response
from settlement.reading.sources import Limits

_ROOM_FOR_THE_FORM_BYTES = 100_000


def reading_limits() -> Limits:
    return Limits(
        unpacked_bytes=settings.KVART_UNPACKED_BYTES,
        xml_bytes=settings.KVART_XML_BYTES,
        xml_series=settings.KVART_XML_SERIES,
        xml_depth=settings.KVART_XML_DEPTH,
        interval_days=settings.KVART_INTERVAL_DAYS,
    )


def too_large_message() -> str:
    message = _("An upload may hold %(limit)g MB. Zip the files, or send them in parts.")
    return message % {"limit": settings.KVART_UPLOAD_BYTES / 1_000_000}


def size_limit_middleware(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    """Refuse by the announced length, before the body is parsed."""

    def middleware(request: HttpRequest) -> HttpResponse:
        length = request.headers.get("Content-Length", "")
        limit = settings.KVART_UPLOAD_BYTES + _ROOM_FOR_THE_FORM_BYTES
        if length.isdecimal() and int(length) > limit:
            return error_response(request, HTTPStatus.REQUEST_ENTITY_TOO_LARGE, too_large_message())
        if len(request.META.get("QUERY_STRING", "")) > settings.KVART_QUERY_LENGTH:
            detail = _("The query of an address may hold %(limit)d characters.")
            detail %= {"limit": settings.KVART_QUERY_LENGTH}
            return error_response(request, HTTPStatus.REQUEST_URI_TOO_LONG, detail)
        return get_response(request)

    return middleware
