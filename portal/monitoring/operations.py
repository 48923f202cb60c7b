from datetime import datetime

from django.db import transaction
from django.utils.translation import gettext as _

from portal.auctions.models import Clearing
from portal.auctions.steering import clear_again
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.jobs import send_task
from portal.core.models import Import
from portal.core.refusals import Conflict, Refused
from portal.markets.days import lock_tso
from portal.monitoring.models import SeenWork
from portal.monitoring.troubles import AnyJob, State, troubles_of, unseen
from portal.runs.operations import request_run


@transaction.atomic
def retry_work(*, actor: Actor, key: str, now: datetime) -> AnyJob:
    """Send a late job to the workers again, or start a failed one anew. Return the new job."""
    actor.require(STAFF)
    lock_tso(actor.tso_id)
    trouble = next((own for own in troubles_of(actor, now) if own.key == key), None)
    if trouble is None:
        raise Conflict(_("No work with this key is late or has failed. Look at the list again."))
    if (job := trouble.job) is None or trouble.retry_right is None:
        raise Refused("", _("Only an import, a clearing or a run can be retried."), field="key")
    actor.require(STAFF, trouble.retry_right)
    summary = _("Retried: %(what)s") % {"what": trouble.title}
    owner = job.party_id if isinstance(job, Import) else None
    audit.record("work.retried", summary, actor=actor, subject=job, at=now, party_id=owner)
    if trouble.state == State.LATE:
        send_task(job.task_name, job.pk)  # A worker that is at it keeps it.
        return job
    return _start_anew(actor, job, now)


def _start_anew(actor: Actor, job: AnyJob, now: datetime) -> AnyJob:
    if isinstance(job, Import):
        # From its check on: the stored data may have changed since it was confirmed.
        job.faults, job.warnings, job.preview, job.fingerprint = [], [], {}, ""
        job.was_outdated = False
        job.queue(Import.State.CHECKING)
        return job
    if isinstance(job, Clearing):
        reason, limit_s = _("%s failed") % job, job.time_limit_s
        auction = clear_again(
            actor=actor, auction_id=job.auction_id, reason=reason, time_limit_s=limit_s, now=now
        )
        assert auction.clearing is not None
        return auction.clearing
    return request_run(actor=actor, day=job.day, kind=job.kind if job.is_binding else None, now=now)


@transaction.atomic
def mark_seen(*, actor: Actor, now: datetime) -> None:
    """End the to-do for all that is listed now. It stays in the list."""
    actor.require(STAFF, Right.ADMINISTER)
    tso = lock_tso(actor.tso_id)
    troubles = troubles_of(actor, now)
    if unseen(actor, troubles):
        SeenWork.objects.update_or_create(tso=tso, defaults={"marks": [t.mark for t in troubles]})
        summary = _("Marked the late and failed work as seen")
        audit.record("work.seen", summary, actor=actor, subject=tso, at=now)
