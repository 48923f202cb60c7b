"""Does the workers' part in place, so that the demo's clock does not run ahead of a result."""

import time
from collections.abc import Callable
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

_WAIT_FOR_A_WORKER_S = 60


def finish_in_place(running: QuerySet[Any], execute: Callable[..., object], now: datetime) -> None:
    """A job that a worker has claimed is waited for."""
    for pk in list(running.values_list("pk", flat=True)):
        execute(pk, now=now)
    give_up_s = time.perf_counter() + _WAIT_FOR_A_WORKER_S
    while running.exists() and time.perf_counter() < give_up_s:
        time.sleep(0.1)
