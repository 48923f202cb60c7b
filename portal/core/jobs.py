"""Records that a worker processes: claimed once, with progress, and taken up again if lost."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, ClassVar, Self

from celery import current_app
from django.db import models, transaction
from django.db.models import F, Q
from django.utils import timezone
from django.utils.translation import gettext as _

from settlement.faults import BadInput, Fault

logger = logging.getLogger(__name__)

_RESEND_AFTER = timedelta(seconds=30)
_ABANDONED_AFTER = timedelta(minutes=5)
_MAX_ATTEMPTS = 3
_REPORT_EVERY_S = 0.3


def send_task(name: str, *arguments: int) -> None:
    """Queue a task once the transaction commits. If the broker is down, a tick sends it later."""

    def send() -> None:
        current_app.tasks[name].delay(*arguments)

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
        silent = Q(heartbeat_at=None) | Q(heartbeat_at__lt=timezone.now() - _ABANDONED_AFTER)
        return cls._default_manager.filter(silent, state__in=cls.working_states)

    @classmethod
    def claim(cls, pk: int) -> Self | None:
        """Return the job to the one worker that gets it; a repeated message gets None."""
        waiting = cls._unattended().filter(pk=pk)
        if not waiting.update(heartbeat_at=timezone.now(), attempts=F("attempts") + 1):
            return None
        job = cls._default_manager.get(pk=pk)
        if job.attempts <= _MAX_ATTEMPTS:
            return job
        # Such as work that needs more memory than there is, which would end worker after worker.
        message = _("%(count)d workers stopped while on this, and nothing was stored.")
        job.finish("failed", faults=[fault_json(Fault(message % {"count": _MAX_ATTEMPTS}))])
        return None

    @classmethod
    def resend_lost(cls, now: object) -> None:
        lost = cls._unattended().filter(sent_at__lt=timezone.now() - _RESEND_AFTER)
        for pk in list(lost.order_by("pk").values_list("pk", flat=True)):
            if lost.filter(pk=pk).update(sent_at=timezone.now()):
                send_task(cls.task_name, pk)

    @classmethod
    def release_all(cls) -> None:
        """With no worker running, free what an earlier one had claimed."""
        working = cls._default_manager.filter(state__in=cls.working_states)
        working.update(heartbeat_at=None, attempts=0, sent_at=timezone.now() - _RESEND_AFTER)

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
        """End as `refused` on bad input and as `failed` on anything else, with the cause."""
        state = self.state
        try:
            yield
        except BadInput as refusal:
            self.state = state
            faults = [fault_json(fault) for fault in refusal.faults]
            self.finish("refused", faults=faults, unlisted_faults=refusal.unlisted)
        except Exception:
            logger.exception("%s %s failed", type(self).__name__, self.pk)
            self.state = state
            message = _("Kvart failed on this, and stored nothing. The cause is in its log.")
            self.finish("failed", faults=[fault_json(Fault(message))])
