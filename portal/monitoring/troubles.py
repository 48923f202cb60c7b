"""The work of one TSO that is late or has failed. It is derived, so it ends when its cause does."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db import models
from django.db.models import Count, Exists, F, Max, Min, OuterRef, Q, Subquery
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from portal.activation.models.selections import Selection
from portal.auctions.models import Auction, Clearing
from portal.core.access import STAFF, Actor, Right
from portal.core.imports.plans import importers
from portal.core.models import AuditEntry, Import, Notification
from portal.monitoring import ticks
from portal.monitoring.models import FailingWork, SeenWork
from portal.runs.models import Run

_LATE_AFTER = timedelta(minutes=10)
_KEPT_FOR = timedelta(days=7)
"""For failures that nothing later makes good."""


class Kind(models.TextChoices):
    TICK = "tick", _("Ticks")
    DUE_WORK = "due_work", _("Due work")
    IMPORT = "import", _("Import")
    CLEARING = "clearing", _("Clearing")
    RUN = "run", _("Run")
    AUCTION = "auction", _("Auction result")
    SELECTION = "selection", _("Selection")
    MAIL = "mail", _("Mail")


class State(models.TextChoices):
    LATE = "late", _("Late")
    FAILED = "failed", _("Failed")


AnyJob = Import | Clearing | Run
JOBS: dict[Kind, Any] = {Kind.IMPORT: Import, Kind.CLEARING: Clearing, Kind.RUN: Run}


@dataclass(frozen=True, slots=True)
class Trouble:
    kind: Kind
    state: State
    title: str
    detail: str
    since: datetime
    """In the market's time."""
    url: str = ""
    name: str = ""
    """Tells it from the others of its kind."""
    occasion: object = None
    """Changes when the same thing goes wrong anew."""
    job: AnyJob | None = None
    """Only a job can be retried."""

    @property
    def key(self) -> str:
        return f"{self.kind}:{self.name}" if self.name else str(self.kind)

    @property
    def mark(self) -> str:
        return f"{self.key} {self.state} {self.occasion}"

    @property
    def retry_right(self) -> Right | None:
        """The one that starting this work takes."""
        if isinstance(self.job, Import):
            return importers[self.job.kind].right
        return {Kind.CLEARING: Right.TRADE, Kind.RUN: Right.FINANCE}.get(self.kind)


def troubles_of(actor: Actor, now: datetime) -> list[Trouble]:
    """Return them oldest first."""
    actor.require(STAFF)
    found = [
        *_of_ticks(actor, now),
        *_failing_work(now),
        *_late_jobs(actor, now),
        *_failed_jobs(actor, now),
        *_overdue_results(actor, now),
        *_missed_selections(actor, now),
    ]
    return sorted(found, key=lambda trouble: (trouble.since, trouble.key))


def narrowed(troubles: list[Trouble], *, kind: str, state: str) -> list[Trouble]:
    return [own for own in troubles if kind in ("", own.kind) and state in ("", own.state)]


def unseen(actor: Actor, troubles: list[Trouble]) -> list[Trouble]:
    """Return those that call for the to-do. An overdue result has a to-do of its own."""
    if not (calling := [trouble for trouble in troubles if trouble.kind != Kind.AUCTION]):
        return []
    seen = SeenWork.objects.filter(tso=actor.tso_id).values_list("marks", flat=True).first()
    marks = set(seen or ())
    return [trouble for trouble in calling if trouble.mark not in marks]


def _of_ticks(actor: Actor, now: datetime) -> Iterator[Trouble]:
    """Ticks send the mail, so while they stand still it is they that are at fault."""
    if (ended_at := ticks.last_end()) is None:
        return
    if (age := timezone.now() - ended_at) <= ticks.STOPPED_AFTER:
        yield from _late_mail(actor, now)
        return
    title = _("The ticks have stopped")
    text = _("No gate closes, and no order or mail goes out. Check beat, the workers and Redis.")
    yield Trouble(Kind.TICK, State.LATE, str(title), str(text), now - age, occasion=ended_at)


def _late_mail(actor: Actor, now: datetime) -> Iterator[Trouble]:
    late = Notification.objects.filter(tso_id=actor.tso_id, is_mailed=False)
    found = late.filter(at__lt=now - _LATE_AFTER).aggregate(count=Count("pk"), since=Min("at"))
    if count := found["count"]:
        title = ngettext("%d notification is not mailed", "%d notifications are not mailed", count)
        text = str(_("Each tick tries again. Check the mail server."))
        since = found["since"]
        yield Trouble(Kind.MAIL, State.LATE, title % count, text, since, occasion=since)


def _failing_work(now: datetime) -> Iterator[Trouble]:
    for work in FailingWork.objects.all():
        text = ngettext(
            "%(error)s in the last tick. The next tries again. See the log.",
            "%(error)s in the last %(count)d ticks. The next tries again. See the log.",
            work.count,
        ) % {"error": work.error, "count": work.count}
        since = now - (timezone.now() - work.since)
        yield Trouble(
            Kind.DUE_WORK, State.FAILED, work.name, text, since, "", work.name, work.since
        )


def _jobs(actor: Actor, kind: Kind) -> Any:
    """Each with the time at which it was last asked for, as `since`."""
    jobs = JOBS[kind].objects.visible_to(actor)
    if kind == Kind.IMPORT:
        # An import is confirmed or retried long after its upload.
        history = AuditEntry.objects.filter(subject_type="core.import", subject_id=OuterRef("pk"))
        return jobs.defer("preview").annotate(since=Subquery(history.values("at")[:1]))
    if kind == Kind.CLEARING:
        jobs = jobs.select_related("auction").defer("hour_rows", "exchanges")
    return jobs.annotate(since=F("started_at"))


def _of_job(kind: Kind, state: State, job: Any, detail: str) -> Trouble:
    title = str(job)
    if kind != Kind.RUN:
        title += f": {job.title if kind == Kind.IMPORT else job.auction}"
    # A tick renews `sent_at` of a waiting job, and only a retry that of a failed one.
    occasion = job.since if state == State.LATE else job.sent_at
    url = job.get_absolute_url()
    return Trouble(kind, state, title, detail, job.since, url, str(job.pk), occasion, job)


def _late_jobs(actor: Actor, now: datetime) -> Iterator[Trouble]:
    for kind, model in JOBS.items():
        working = _jobs(actor, kind).filter(state__in=model.working_states)
        for job in working.filter(since__lt=now - _LATE_AFTER):
            text = str(_("No worker has taken it."))
            if job.heartbeat_at:
                text = _("A worker has taken it, and got to %d%%.") % job.percent
            yield _of_job(kind, State.LATE, job, text)


def _failed_jobs(actor: Actor, now: datetime) -> Iterator[Trouble]:
    """A refusal is no failure: its cause lies in the input, and a retry would meet it again."""
    later_runs = Run.objects.filter(
        Q(kind=OuterRef("kind")) | ~Q(kind=Run.Kind.PRELIMINARY),
        tso=OuterRef("tso"),
        day=OuterRef("day"),
        number__gt=OuterRef("number"),
    )
    ordinary = Q(kind=Clearing.Kind.ORDINARY)
    later_clearings = Clearing.objects.filter(
        ordinary, auction=OuterRef("auction"), pk__gt=OuterRef("pk")
    )
    still_matters = {
        Kind.IMPORT: [Q(since__gte=now - _KEPT_FOR)],
        Kind.CLEARING: [ordinary, Q(auction__state=Auction.State.HELD), ~Exists(later_clearings)],
        Kind.RUN: [~Exists(later_runs)],
    }
    for kind, conditions in still_matters.items():
        for job in _jobs(actor, kind).filter(*conditions, state="failed"):  # type: ignore[misc]
            text = " ".join(fault["message"] for fault in job.faults)
            yield _of_job(kind, State.FAILED, job, text)


def _overdue_results(actor: Actor, now: datetime) -> Iterator[Trouble]:
    waiting = [state for state in Auction.State if state != Auction.State.CLEARED]
    for one in Auction.objects.visible_to(actor).filter(state__in=waiting, results_due_at__lt=now):
        text = _("Its result is not published. Its state is: %s.") % one.get_state_display().lower()
        url, name = one.get_absolute_url(), str(one.pk)
        yield Trouble(Kind.AUCTION, State.LATE, str(one), text, one.results_due_at, url, name)


def _missed_selections(actor: Actor, now: datetime) -> Iterator[Trouble]:
    """One row for all, since a day's outage misses 96."""
    missed = Selection.objects.visible_to(actor).filter(
        start__gte=now - _KEPT_FOR, state__in=[Selection.State.LATE, Selection.State.FAILED]
    )
    found = missed.aggregate(count=Count("pk"), since=Min("start"), last=Max("pk"))
    if count := found["count"]:
        title = ngettext("%d period got no selection", "%d periods got no selection", count) % count
        text = str(_("Nothing was ordered, and an order is never sent late."))
        url, since, last = reverse("activation:selections"), found["since"], found["last"]
        yield Trouble(Kind.SELECTION, State.FAILED, title, text, since, url, occasion=last)
