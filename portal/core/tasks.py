import logging
import time
from collections.abc import Collection
from contextvars import ContextVar
from datetime import datetime

from celery import shared_task

from portal.core import clock, registry
from portal.core.imports import operations

logger = logging.getLogger(__name__)

_survived: ContextVar[list[Exception]] = ContextVar("survived")


@shared_task
def tick() -> None:
    began_s = time.monotonic()
    is_held = any(hold() for hold in registry.tick_holds)
    failures = {} if is_held else run_due_work(clock.now())
    for watcher in registry.tick_watchers:
        watcher(failures, time.monotonic() - began_s)


def run_due_work(
    now: datetime, *, without: Collection[registry.DueWork] = ()
) -> dict[str, Exception]:
    """Return the error of each kind of work that failed, by the work's name."""
    failures = {}
    for work in (work for work in registry.due_work if work not in without):
        errors: list[Exception] = []
        before = _survived.set(errors)
        try:
            work.run(now)
        except Exception as error:
            # One area's fault must not hold up the others; the next tick tries again.
            logger.exception("Due work failed: %s", work.name)
            errors.append(error)
        finally:
            _survived.reset(before)
        if errors:
            failures[work.name] = errors[-1]
    return failures


def note_failure(error: Exception) -> None:
    """For due work that goes on after an error, so that staff still see it fail."""
    _survived.get([]).append(error)


@shared_task(name=operations.TASK)
def process_import(import_id: int) -> None:
    operations.process_import(import_id)
