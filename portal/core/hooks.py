from collections.abc import Iterator
from datetime import datetime

from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from portal.core import clock, converters, frozen, registry, reminders, tasks  # noqa: F401  Importing registers them.
from portal.core.access import ALL_ROLES, STAFF_AND_DATA_PROVIDERS, Actor
from portal.core.imports.plans import importers
from portal.core.models import AuditEntry, Import
from portal.core.registry import ACCOUNT, SETTLEMENT, DueWork, NavigationItem, Todo


def _waiting_imports(actor: Actor, now: datetime) -> Iterator[Todo]:
    waiting = Import.objects.visible_to(actor).filter(state=Import.State.READY)
    for upload in waiting.filter(party_id=actor.party_id).only("title", "kind"):
        yield Todo(
            kind="import.waiting",
            title=_("Confirm or discard the import of %(files)s")
            % {"files": Truncator(upload.title).chars(80)},
            consequence=str(importers[upload.kind].unconfirmed),
            right=importers[upload.kind].right,
            action=str(_("See the preview")),
            url=upload.get_absolute_url(),
        )


frozen.records.append(frozen.Frozen(AuditEntry, "An audit entry never changes."))
registry.todo_sources.append(_waiting_imports)
registry.data_provider_todo_sources.append(_waiting_imports)
registry.due_work += [
    DueWork(Import.resend_lost),
    DueWork(reminders.remind_of_endings, clock.next_midnight),
]
registry.navigation += [
    NavigationItem(
        SETTLEMENT, 22, _("Imports"), "core:imports", "upload", STAFF_AND_DATA_PROVIDERS
    ),
    NavigationItem(ACCOUNT, 80, _("History"), "core:history", "history", ALL_ROLES),
]
