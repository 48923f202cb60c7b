"""Errors as RFC 9457 problem documents."""

from collections.abc import Iterator
from http import HTTPStatus
from typing import Any

from django.core.exceptions import ObjectDoesNotExist, PermissionDenied
from django.http import Http404
from django.utils.translation import gettext as _
from rest_framework import exceptions
from rest_framework.renderers import JSONRenderer
from rest_framework.response import Response

from portal.core.refusals import Conflict, Refused

CONTENT_TYPE = "application/problem+json"


def problem(
    status: HTTPStatus, detail: str, rule: str = "", errors: list[dict[str, str]] | None = None
) -> dict[str, Any]:
    return {
        "type": "about:blank",
        "title": status.phrase,
        "status": status.value,
        "detail": detail,
        "rule": rule or None,
        "errors": errors or [],
    }


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    headers = {}
    if isinstance(error, Refused):
        conflict = isinstance(error, Conflict)
        status = HTTPStatus.CONFLICT if conflict else HTTPStatus.UNPROCESSABLE_ENTITY
        errors = [{"field": error.field, "detail": error.message}] if error.field else []
        body = problem(status, error.message, error.rule, error.details or errors)
    elif isinstance(error, exceptions.ValidationError):
        errors = list(_field_errors(error.detail))
        detail = " ".join(f"{e['field']}: {e['detail']}".lstrip(": ") for e in errors)
        body = problem(HTTPStatus.BAD_REQUEST, detail, errors=errors)
    elif isinstance(error, Http404 | ObjectDoesNotExist):
        body = problem(HTTPStatus.NOT_FOUND, _("No such record, or it is not yours to see."))
    elif isinstance(error, PermissionDenied):
        body = problem(HTTPStatus.FORBIDDEN, str(error))
    elif isinstance(error, exceptions.APIException):
        body = problem(HTTPStatus(error.status_code), str(error.detail))
        if challenge := getattr(error, "auth_header", None):
            headers["WWW-Authenticate"] = challenge
        if wait_s := getattr(error, "wait", None):
            headers["Retry-After"] = str(int(wait_s))
    else:
        return None
    # Also where the request asked for YAML or a page.
    request = context["request"]
    request.accepted_renderer, request.accepted_media_type = JSONRenderer(), CONTENT_TYPE
    return Response(body, status=body["status"], headers=headers, content_type=CONTENT_TYPE)


def _field_errors(detail: Any, field: str = "") -> Iterator[dict[str, str]]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            path = field if name == "non_field_errors" else f"{field}.{name}".lstrip(".")
            yield from _field_errors(inner, path)
    elif isinstance(detail, list):
        for inner in detail:
            yield from _field_errors(inner, field)
    else:
        yield {"field": field, "detail": str(detail)}
