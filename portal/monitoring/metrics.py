"""Prometheus' page. It tells of every TSO, so it takes the installation's token and no user's."""

import logging
from collections import Counter
from collections.abc import Iterator

from django.conf import settings
from django.db import Error
from django.db.models import Count, Q
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from prometheus_client import CollectorRegistry
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from portal.core import clock
from portal.core.access import Actor, open_page
from portal.markets.models import Tso
from portal.monitoring import health, traffic
from portal.monitoring.models import FailingWork, Tick
from portal.monitoring.troubles import JOBS, Kind, State, troubles_of

logger = logging.getLogger(__name__)


def _gauge(name: str, about: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"kvart_{name}", about, labels=labels)


def _of_ticks(age_s: float | None) -> Iterator[GaugeMetricFamily]:
    age = _gauge("tick_age_seconds", "Time since the last tick ended")
    duration = _gauge("tick_duration_seconds", "Time that the last tick took")
    if age_s is not None:
        age.add_metric([], age_s)
        duration.add_metric([], Tick.objects.get().duration_ms / 1_000)
    failures = _gauge("due_work_failures", "Ticks in a row in which this work failed", "work")
    for work in FailingWork.objects.all():
        failures.add_metric([work.name], work.count)
    yield from (age, duration, failures)


def _of_work() -> Iterator[GaugeMetricFamily]:
    """Zeros too, so that an alert can tell none from unknown."""
    jobs = _gauge("jobs", "Jobs that are not finished", "tso", "kind", "state")
    troubled = _gauge("troubled_work", "Rows of late and failed work", "tso", "kind", "state")
    for tso in Tso.objects.all():
        actor = Actor.system(tso.pk)
        for kind, model in JOBS.items():
            working = model.objects.visible_to(actor).filter(state__in=model.working_states)
            counted = working.aggregate(
                waiting=Count("pk", Q(heartbeat_at=None)), running=Count("heartbeat_at")
            )
            for state, count in counted.items():
                jobs.add_metric([tso.country, kind.value, state], count)
        counts = Counter((own.kind, own.state) for own in troubles_of(actor, clock.now()))
        for kind in Kind:
            for state in State:
                troubled.add_metric([tso.country, kind.value, state.value], counts[kind, state])
    yield from (jobs, troubled)


class _Installation(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        checks, gauges = health.checks(), []
        try:
            if checks["database"]["ok"]:
                gauges = [*_of_ticks(checks["tick"]["age_s"]), *_of_work()]
        except Error as error:
            logger.warning("The database does not answer: %s", error)
            checks["database"]["ok"] = False
        healthy = _gauge("healthy", "1 if the health check passes", "check")
        for name, check in checks.items():
            healthy.add_metric([name], int(check["ok"]))
        yield from (healthy, *gauges)


@open_page
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.KVART_METRICS_TOKEN:
        raise Http404
    scheme, _space, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not constant_time_compare(token, settings.KVART_METRICS_TOKEN):
        text = "Send KVART_METRICS_TOKEN as a bearer token.\n"
        return HttpResponse(text, "text/plain", 401, headers={"WWW-Authenticate": "Bearer"})
    registry = CollectorRegistry()
    registry.register(_Installation())
    traffic.add_to(registry)
    encode, media_type = choose_encoder(request.headers.get("Accept", ""))
    return HttpResponse(encode(registry), media_type)
