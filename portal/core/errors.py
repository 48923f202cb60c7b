"""Error answers: a page for people, and a problem document under /api/."""

from http import HTTPStatus

from django.conf import settings
from django.core.exceptions import TooManyFilesSent
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from portal.core.api.problems import CONTENT_TYPE, problem


def error_response(request: HttpRequest, status: HTTPStatus, detail: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse(problem(status, detail), status=status, content_type=CONTENT_TYPE)
    context = {"title": status.phrase, "detail": detail}
    if status is HTTPStatus.INTERNAL_SERVER_ERROR:
        # Without the frame, which needs the database that may be what failed.
        return HttpResponse(render_to_string("core/failure.html", context), status=status)
    return render(request, "core/error.html", context, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    detail = _("The request is malformed, too large, or meant for another address.")
    if isinstance(exception, TooManyFilesSent):
        detail = _("An upload may hold %(limit)d files. Zip them, or send them in parts.")
        detail %= {"limit": settings.DATA_UPLOAD_MAX_NUMBER_FILES}
    return error_response(request, HTTPStatus.BAD_REQUEST, detail)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    detail = str(exception) or _("You may not open this.")
    return error_response(request, HTTPStatus.FORBIDDEN, detail)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    detail = _("There is nothing at this address, or it is not yours to see.")
    return error_response(request, HTTPStatus.NOT_FOUND, detail)


def server_error(request: HttpRequest) -> HttpResponse:
    detail = _("Kvart failed on this request. The cause is in its log.")
    return error_response(request, HTTPStatus.INTERNAL_SERVER_ERROR, detail)
