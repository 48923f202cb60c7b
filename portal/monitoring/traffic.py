"""Requests and their durations, counted in files that all of a server's processes share.

Without the folder nothing is counted, since one process's count would pass for that of all.
"""

import os
from functools import cache
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Histogram
from prometheus_client.multiprocess import MultiProcessCollector

_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
_BUCKETS_S = (0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


@cache
def _meters() -> tuple[Counter, Histogram]:
    Path(os.environ[_FOLDER]).mkdir(parents=True, exist_ok=True)
    return (
        Counter("kvart_requests", "Requests answered", ["area", "status"], registry=None),
        Histogram(
            "kvart_request_seconds", "Time to answer", ["area"], registry=None, buckets=_BUCKETS_S
        ),
    )


def count(route: str, status: int, duration_s: float) -> None:
    if os.environ.get(_FOLDER):
        # By area and not by route, of which there are hundreds.
        area = route.rpartition(":")[0] or ("accounts" if route else "none")
        requests, durations = _meters()
        requests.labels(area, status).inc()
        durations.labels(area).observe(duration_s)


def add_to(registry: CollectorRegistry) -> None:
    if os.environ.get(_FOLDER):
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
