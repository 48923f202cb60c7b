from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.conf import settings
from django.db import transaction
from django.utils.translation import gettext as _

from portal.core import audit, clock
from portal.core.access import Actor
from portal.core.imports.plans import Outdated, Plan, importers
from portal.core.jobs import fault_json
from portal.core.models import Import, ImportFile
from portal.core.notifications import notify
from portal.core.refusals import Conflict, Refused
from portal.core.uploads import too_large_message
from settlement.progress import within
from settlement.reading.sources import Source

TASK = Import.task_name
State = Import.State


@transaction.atomic
def upload_files(
    *, actor: Actor, kind: str, files: Sequence[tuple[str, bytes]], now: datetime
) -> Import:
    """Keep the files and have a worker check them. Nothing else is stored yet."""
    importers[kind].require(actor)
    if not files:
        raise Refused("", _("Choose at least one file."), field="files")
    if sum(len(content) for _name, content in files) > settings.KVART_UPLOAD_BYTES:
        raise Refused("", too_large_message(), field="files")
    upload = Import(
        tso_id=actor.tso_id,
        party_id=actor.party_id,
        kind=kind,
        title=", ".join(name for name, _content in files)[:255],
        uploaded_by=actor.signature[:254],
        uploaded_at=now,
    )
    upload.queue(State.CHECKING)
    for name, content in files:
        ImportFile.objects.create(upload=upload, name=name, content=content)
    summary = _("Uploaded %(files)s") % {"files": upload.title}
    audit.record("import.uploaded", summary, actor=actor, subject=upload, at=now)
    return upload


def _locked(actor: Actor, import_id: int) -> Import:
    upload = Import.objects.visible_to(actor).select_for_update().get(pk=import_id)
    importers[upload.kind].require(actor)
    return upload


def _not_waiting(upload: Import) -> Conflict:
    message = _("This import is not waiting for confirmation. Its state is: %(state)s.")
    return Conflict(message % {"state": upload.get_state_display()})


@transaction.atomic
def confirm_import(*, actor: Actor, import_id: int, accept: bool, now: datetime) -> Import:
    """Have a worker store what the preview shows. Confirming twice changes nothing."""
    upload = _locked(actor, import_id)
    if upload.state in (State.APPLYING, State.APPLIED):
        return upload
    if upload.state != State.READY:
        raise _not_waiting(upload)
    if upload.preview["to_accept"] and not accept:
        message = _("Accept this to go on, or correct the file: %(what)s")
        raise Refused("", message % {"what": " ".join(upload.preview["to_accept"])}, field="accept")
    upload.was_outdated = False
    upload.queue(State.APPLYING)
    summary = _("Confirmed the import of %(files)s") % {"files": upload.title}
    audit.record("import.confirmed", summary, actor=actor, subject=upload, at=now)
    return upload


@transaction.atomic
def discard_import(*, actor: Actor, import_id: int, now: datetime) -> Import:
    upload = _locked(actor, import_id)
    if upload.state == State.DISCARDED:
        return upload
    if upload.state not in (State.CHECKING, State.READY):
        raise _not_waiting(upload)
    upload.finish(State.DISCARDED)
    summary = _("Discarded the import of %(files)s") % {"files": upload.title}
    audit.record("import.discarded", summary, actor=actor, subject=upload, at=now)
    return upload


@transaction.atomic
def undo_import(*, actor: Actor, import_id: int, reason: str, now: datetime) -> Import:
    """Put back what a stored import replaced, and take away what it added."""
    upload = _locked(actor, import_id)
    if upload.state == State.UNDONE:
        return upload
    if upload.state != State.APPLIED:
        raise Conflict(_("Only a stored import can be undone."))
    if not reason:
        raise Refused("", _("Say why the import is undone."), field="reason")
    importers[upload.kind].undo(actor, upload, now)
    upload.finish(State.UNDONE)
    summary = audit.with_reason(
        _("Undid the import of %(files)s") % {"files": upload.title}, reason
    )
    audit.record("import.undone", summary, actor=actor, subject=upload, at=now)
    return upload


def process_import(import_id: int, *, now: datetime | None = None) -> None:
    """A worker's part: make the preview, or store a confirmed import."""
    if (upload := Import.claim(import_id)) is None:
        return
    with upload.ending_on_error():
        while upload.is_working:
            try:
                _conclude(upload, _plan(upload, now or clock.now()), now or clock.now())
            except Outdated:
                upload.refresh_from_db()
            else:
                break


@transaction.atomic
def import_at_once(
    *,
    actor: Actor,
    kind: str,
    files: Sequence[tuple[str, bytes]],
    accept: bool = True,
    now: datetime,
) -> Import:
    """Upload, confirm and store in place, reading the files once. For small feeds.

    Without `accept`, a preview that asks something is left waiting for confirmation.
    """
    upload = upload_files(actor=actor, kind=kind, files=files, now=now)
    with upload.ending_on_error(), transaction.atomic():
        plan = _plan(upload, now)
        _conclude(upload, plan, now)
        if accept or not plan.preview["to_accept"]:
            confirmed = confirm_import(actor=actor, import_id=upload.pk, accept=True, now=now)
            _conclude(confirmed, plan, now)
    upload.refresh_from_db()
    return upload


def _plan(upload: Import, now: datetime) -> Plan:
    sources = [Source.of_bytes(f.name, bytes(f.content)) for f in upload.files.order_by("pk")]
    return importers[upload.kind].plan(upload, sources, within(upload.report, 0, 0.9), now)


@transaction.atomic
def _conclude(upload: Import, plan: Plan, now: datetime) -> None:
    outcome: dict[str, Any] = {
        "preview": plan.preview,
        "fingerprint": plan.fingerprint,
        "warnings": [fault_json(warning) for warning in plan.warnings],
    }
    if upload.state == State.CHECKING:
        upload.finish(State.READY, **outcome)
    elif plan.fingerprint != upload.fingerprint:
        _ask_again(upload, outcome, now)
    elif upload.finish(State.APPLIED, applied_at=now, **outcome):
        plan.store(now)
        summary = _("Stored %(files)s") % {"files": upload.title}
        audit.record(
            "import.applied",
            summary,
            actor=Actor.system(upload.tso_id),
            subject=upload,
            at=now,
            party_id=upload.party_id,
        )


def _ask_again(upload: Import, outcome: dict[str, Any], now: datetime) -> None:
    text = _(
        "The stored data changed after the preview of import %(id)d, so nothing was stored. "
        "Check the new preview and confirm again."
    ) % {"id": upload.pk}
    if upload.finish(State.READY, was_outdated=True, **outcome):
        key = f"import.outdated:{upload.pk}:{upload.fingerprint}"
        url = upload.get_absolute_url()
        notify(key, text, tso_id=upload.tso_id, party_id=upload.party_id, url=url, at=now)
