"""What a TSO that `kvart init` has created still lacks."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

from django.utils.translation import gettext as _

from portal.applications.commands import AGREEMENT_TEXTS
from portal.applications.models import AgreementText
from portal.core.access import Actor, Right
from portal.core.attachments import subject_key
from portal.core.models import AuditEntry
from portal.core.registry import Todo, todo_needing
from portal.markets.commands import ADMINISTRATION, GRID_AREAS
from portal.markets.models import GridArea, Tso
from portal.parties.commands import STAFF_MEMBERS
from portal.parties.founding import FOUNDED
from portal.parties.models import Membership

_todo = partial(todo_needing, Right.ADMINISTER)


def todos(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not actor.is_staff or Right.ADMINISTER not in actor.rights:
        return
    if not AuditEntry.objects.filter(action=FOUNDED, **subject_key(Tso(pk=actor.tso_id))).exists():
        return
    tso = Tso.objects.get(pk=actor.tso_id)
    if not (tso.address and tso.vat_number and tso.iban):
        yield _todo(
            "setup.billing",
            _("Enter the TSO's address, VAT number and bank account"),
            _("No invoice can be issued without them."),
            _("Enter"),
            ADMINISTRATION.url("billing"),
        )
    if Membership.objects.current().filter(tso=tso, party=None).count() == 1:
        yield _todo(
            "setup.staff",
            _("Invite a colleague"),
            _("It takes a second member of staff to release what you prepare."),
            _("Invite"),
            STAFF_MEMBERS.url("new"),
        )
    if AgreementText.objects.visible_to(actor).values("role").distinct().count() < 2:
        yield _todo(
            "setup.agreement_texts",
            _("Write the agreement texts for BSPs and BRPs"),
            _("An application cannot be approved until its role has one."),
            _("Publish"),
            AGREEMENT_TEXTS.url("new"),
        )
    if not GridArea.objects.visible_to(actor).exists():
        yield _todo(
            "setup.grid_areas",
            _("Register the grid areas"),
            _("Meter data and metering points are refused if their area is unknown."),
            _("Register"),
            GRID_AREAS.url("new"),
        )
