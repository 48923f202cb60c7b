from django.utils.translation import gettext_lazy as _

from portal.breaches import suspensions, todos
from portal.breaches.commands import BREACHES
from portal.core import registry
from portal.core.access import STAFF_AND_PARTIES, Right
from portal.core.registry import CaseSource, DueWork, Tab
from portal.parties import standing
from portal.parties.commands import on_a_party

_DISPUTES = "objections:objections"

standing.step_sources[50] = suspensions.steps
on_a_party.append(BREACHES)
registry.todo_sources.append(todos.notices_to_answer)
registry.case_sources["breach"] = CaseSource(_("Breach"), Right.FINANCE, todos.cases)
registry.due_work.append(DueWork(todos.send_reminders))
registry.party_lists.append((_("Breaches"), "breaches:breaches"))
registry.tabs += [
    Tab(_DISPUTES, 10, _("Breaches"), "breaches:breaches", STAFF_AND_PARTIES),
    Tab(_DISPUTES, 20, _("Sanctions"), "breaches:sanctions", STAFF_AND_PARTIES),
]
