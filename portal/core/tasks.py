import logging
from datetime import datetime

from celery import shared_task

from portal.core import clock, registry
from portal.core.imports import operations

logger = logging.getLogger(__name__)


@shared_task
def tick() -> None:
    run_due_work(clock.now())


def run_due_work(now: datetime) -> None:
    for work in registry.due_work:
        try:
            work.run(now)
        except Exception:
            # One area's fault must not hold up the others; the next tick tries again.
            logger.exception("Due work failed: %s", work.run.__qualname__)


@shared_task(name=operations.TASK)
def process_import(import_id: int) -> None:
    operations.process_import(import_id)
