"""Production's settings, with the few holds that a test needs on the processes."""

import fcntl
import os
from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

from celery import Task, schedules, signals

from portal.core import clock
from portal.site.settings import *  # noqa: F403
from portal.site.settings import CELERY_BEAT_SCHEDULE, INSTALLED_APPS

# The tables come straight from the models, in a tenth of the time.
MIGRATION_MODULES = {app.rpartition(".")[2]: None for app in INSTALLED_APPS}

_FOLDER = Path.cwd()
_running = []

clock.now = lambda: datetime.fromisoformat((_FOLDER / "clock").read_text())


class OnRequest(schedules.schedule):
    """Ticks at an interval would pile up on a loaded machine, and be waited for on an idle one."""

    def is_due(self, last_run_at):
        asked_at = datetime.fromtimestamp((_FOLDER / "tick").stat().st_mtime, UTC)
        return schedules.schedstate(asked_at > last_run_at, 0.05)


CELERY_BEAT_SCHEDULE["tick"]["schedule"] = OnRequest(10)


@signals.worker_process_init.connect
def _name_the_connections(**signal):
    os.environ["PGAPPNAME"] = str(os.getpid())


@signals.task_prerun.connect
def _begin(task, task_id, **signal):
    """The lock on the journal shows that a task is under way, and ends with a killed process."""
    journal = (_FOLDER / "tasks").open("a")
    fcntl.flock(journal, fcntl.LOCK_SH)
    print(task.name, task_id, file=journal, flush=True)
    _running.append(journal)


@signals.task_postrun.connect
def _end(**signal):
    _running.pop().close()


def _send_twice(task, *arguments, send=Task.apply_async, **options):
    options["task_id"] = str(uuid4())
    send(task, *arguments, **options)
    return send(task, *arguments, **options)


if os.environ.get("SEND_TWICE"):
    Task.apply_async = _send_twice
