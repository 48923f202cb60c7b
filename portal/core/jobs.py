"""Records that a worker processes: claimed once, with progress, and taken up again if lost."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from typing import Any, ClassVar, Self

from celery import current_app
from django.conf import settings
from django.db import InterfaceError, OperationalError, models, transaction
from django.db.models import F, Q
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.core import presence
from portal.core.outages import Breaker
from settlement.faults import BadInput, Fault

logger = logging.getLogger(__name__)

_DESERTED_AFTER = timedelta(seconds=3)
"""So that a database which keeps dropping connections does not use up the attempts at once."""
_MAX_ATTEMPTS = 3
_REPORT_EVERY_S = 0.3
_DATABASE_TROUBLE = (OperationalError, InterfaceError)

_broker = Breaker("The broker does not answer, so a tick sends the task later")


def _seconds_ago(seconds: int) -> datetime:
    return timezone.now() - timedelta(seconds=seconds)


def send_task(name: str, *arguments: int) -> None:
    """Queue a task once the transaction commits. If the broker is down, a tick sends it later."""

    def send() -> None:
        _broker.call(lambda: current_app.tasks[name].delay(*arguments))

    transaction.on_commit(send, robust=True)


def _storable(text: str) -> str:
    """A fault may quote anything from a file, and PostgreSQL holds no NUL or half surrogate."""
    return re.sub("[\0\ud800-\udfff]", "\N{REPLACEMENT CHARACTER}", text)


def fault_json(fault: Fault) -> dict[str, Any]:
    return {
        "file": _storable(fault.origin.file),
        "row": fault.origin.row,
        "column": _storable(fault.column),
        "message": _storable(fault.message),
        "rule": fault.rule,
    }


class Job(models.Model):
    task_name: ClassVar[str]
    working_states: ClassVar[tuple[str, ...]]

    state = models.CharField(max_length=12)
    percent = models.PositiveSmallIntegerField(default=0)
    step = models.CharField(max_length=200, blank=True)
    sent_at = models.DateTimeField(null=True)
    heartbeat_at = models.DateTimeField(null=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    faults = models.JSONField(default=list)
    unlisted_faults = models.PositiveIntegerField(default=0)
    warnings = models.JSONField(default=list)

    _claimed_attempt: int | None = None
    """Set on the worker's own copy."""

    class Meta:
        abstract = True

    @property
    def is_working(self) -> bool:
        return self.state in self.working_states

    def queue(self, state: str) -> None:
        self.state, self.percent, self.step = state, 0, ""
        self.sent_at, self.heartbeat_at, self.attempts = timezone.now(), None, 0
        self.save()
        send_task(self.task_name, self.pk)

    @classmethod
    def _unattended(cls) -> models.QuerySet[Self]:
        silent = Q(heartbeat_at__lt=_seconds_ago(settings.KVART_WORKER_SILENCE_SECONDS))
        gone = Q(heartbeat_at__lt=timezone.now() - _DESERTED_AFTER) & presence.deserted(cls)
        working = cls._default_manager.filter(state__in=cls.working_states)
        return working.filter(Q(heartbeat_at=None) | silent | gone)

    @classmethod
    def claim(cls, pk: int) -> Self | None:
        """Return the job to the one worker that gets it; a repeated message gets None."""
        if (job := cls._unattended().filter(pk=pk).first()) is None:
            return None
        # First, so that the job is never seen claimed and deserted.
        presence.arrive(job)
        as_seen = job._unchanged().filter(attempts=job.attempts, heartbeat_at=job.heartbeat_at)
        if not as_seen.update(heartbeat_at=timezone.now(), attempts=F("attempts") + 1):
            presence.leave(job)
            return None
        job.refresh_from_db()
        if job.attempts <= _MAX_ATTEMPTS:
            job._claimed_attempt = job.attempts
            return job
        # Such as work that needs more memory than there is, which would end worker after worker.
        message = _("%(count)d workers stopped while on this, and nothing was stored.")
        job.finish("failed", faults=[fault_json(Fault(message % {"count": _MAX_ATTEMPTS}))])
        presence.leave(job)
        return None

    @classmethod
    def resend_lost(cls, now: object) -> None:
        # A message that a worker has taken cannot be waiting in the queue any more.
        taken = Q(sent_at__lt=F("heartbeat_at"))
        overdue = Q(sent_at__lt=_seconds_ago(settings.KVART_RESEND_SECONDS))
        lost = cls._unattended().filter(taken | overdue)
        for pk in list(lost.order_by("pk").values_list("pk", flat=True)):
            if lost.filter(pk=pk).update(sent_at=timezone.now()):
                send_task(cls.task_name, pk)

    @classmethod
    def release_all(cls) -> None:
        """With no worker running, free what an earlier one had claimed."""
        working = cls._default_manager.filter(state__in=cls.working_states)
        overdue = _seconds_ago(settings.KVART_RESEND_SECONDS)
        working.update(heartbeat_at=None, attempts=0, sent_at=overdue)

    def _unchanged(self) -> models.QuerySet[Self]:
        return type(self)._default_manager.filter(pk=self.pk, state=self.state)

    def report(self, step: str, share: float) -> None:
        if time.monotonic() - getattr(self, "_reported_s", -_REPORT_EVERY_S) >= _REPORT_EVERY_S:
            self._reported_s = time.monotonic()
            self._unchanged().update(
                step=_storable(step[:200]), percent=int(100 * share), heartbeat_at=timezone.now()
            )

    def finish(self, state: str, **fields: Any) -> bool:
        """Move on to `state`. Return False if someone else has moved the job on meanwhile."""
        fields |= {"state": state, "percent": 100, "step": ""}
        if not self._unchanged().update(**fields):
            return False
        for name, value in fields.items():
            setattr(self, name, value)
        return True

    @contextmanager
    def ending_on_error(self) -> Iterator[None]:
        """End as `refused` on bad input and as `failed` on anything else, with the cause.

        A lost connection or a deadlock says nothing about the job, so a worker hands it back.
        """
        state, is_claimed = self.state, self._claimed_attempt is not None
        try:
            yield
        except BadInput as refusal:
            self.state = state
            faults = [fault_json(fault) for fault in refusal.faults]
            self.finish("refused", faults=faults, unlisted_faults=refusal.unlisted)
        except Exception as error:
            self.state = state
            if is_claimed and isinstance(error, _DATABASE_TROUBLE):
                self._hand_back()
                raise
            logger.exception("%s %s failed", type(self).__name__, self.pk)
            # The trouble may be this worker's own, and another that took over may succeed.
            if not is_claimed or self._still_mine().exists():
                message = _("Kvart failed on this, and stored nothing. The cause is in its log.")
                self.finish("failed", faults=[fault_json(Fault(message))])
        if is_claimed and not self.is_working:
            presence.leave(self)

    def _still_mine(self) -> models.QuerySet[Self]:
        return self._unchanged().filter(attempts=self._claimed_attempt)

    def _hand_back(self) -> None:
        # If the database is still away, the end of this session tells the others.
        with suppress(*_DATABASE_TROUBLE):
            self._still_mine().update(heartbeat_at=None)
            presence.leave(self)
