"""One line in the log for each request and task, and an id that joins their lines."""

import logging
import re
import time
import uuid
from collections.abc import Callable
from typing import Any

from celery import signals
from django.conf import settings
from django.http import HttpRequest, HttpResponse

from portal.monitoring import logs, traffic

logger = logging.getLogger(__name__)

_HEADER = "X-Request-ID"
_PROBES = ("/healthz", "/metrics")


def _since_ms(began_s: float) -> float:
    return round(1_000 * (time.monotonic() - began_s), 1)


def request_middleware(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        began_s, given = time.monotonic(), request.headers.get(_HEADER, "")
        own_id = given if re.fullmatch("[0-9a-fA-F-]{16,64}", given) else uuid.uuid4().hex
        vars(request)["id"] = own_id
        if request.path in _PROBES:
            # A probe calls one server by its own address, and its answer holds no link.
            request.META["HTTP_HOST"] = settings.ALLOWED_HOSTS[0]
        before = logs.current_request.set(request)
        try:
            response = get_response(request)
            response[_HEADER] = own_id
            _note(request, response.status_code, _since_ms(began_s))
        finally:
            logs.current_request.reset(before)
        return response

    return middleware


def _note(request: HttpRequest, status: int, duration_ms: float) -> None:
    traffic.count(logs.route_of(request), status, duration_ms / 1_000)
    actor = getattr(request, "actor", None) or getattr(request, "auth", None)
    fields = {
        "method": request.method,
        "path": request.path,
        "status": status,
        "duration_ms": duration_ms,
        "user_id": getattr(actor, "user_id", None),
        "party_id": getattr(actor, "party_id", None),
    }
    level = logging.DEBUG if request.path in _PROBES and status == 200 else logging.INFO
    logger.log(level, "%s %s %d", request.method, request.path, status, extra={"fields": fields})


@signals.setup_logging.connect
def _keep_our_logging(loglevel: int | None = None, **signal: Any) -> None:
    """With a receiver here, Celery leaves the handlers that Django has set up."""
    logging.getLogger("celery").setLevel(loglevel or logging.WARNING)


@signals.before_task_publish.connect
def _pass_the_request_id_on(headers: dict[str, Any], **signal: Any) -> None:
    headers["request_id"] = logs.request_id()


@signals.task_prerun.connect
def _begin_task(task: Any, task_id: str, **signal: Any) -> None:
    queued_by = task.request.get("request_id") or logs.request_id()
    fields = {"task": task.name, "task_id": task_id, "request_id": queued_by}
    task.request.trace = time.monotonic(), logs.current_task.set(fields)


@signals.task_postrun.connect
def _end_task(task: Any, state: str | None, args: Any, **signal: Any) -> None:
    began_s, before = task.request.trace
    fields = {"status": state, "duration_ms": _since_ms(began_s)}
    logger.info("%s%s %s", task.name, list(args or ()), state, extra={"fields": fields})
    logs.current_task.reset(before)
