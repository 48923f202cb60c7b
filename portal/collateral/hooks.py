from django.utils.translation import gettext_lazy as _

from portal.collateral import due, progress
from portal.collateral.claims import DRAWS
from portal.core import registry, reminders
from portal.core.access import STAFF_AND_PARTIES, Right
from portal.core.registry import PARTICIPATION, CaseSource, DueWork, NavigationItem, Tab
from portal.invoices import extending
from portal.parties import agreements, standing

_OVERVIEW = "collateral:overview"

standing.step_sources[40] = progress.steps
agreements.leaving_consequences.append(progress.what_stays)
reminders.ending_sources.append(progress.expiring_guarantees)
extending.button_sources.append(DRAWS.buttons)
registry.todo_sources += [progress.coming_shortfalls, progress.calls_to_meet]
registry.due_work += [
    DueWork(due.follow_calls, due.next_due_time),
    DueWork(due.publish, due.next_publication),
    DueWork(due.warn_of_exposure),
]
registry.case_sources["collateral"] = CaseSource(_("Collateral"), Right.FINANCE, progress.cases)
registry.party_lists.append((_("Deposits"), "collateral:deposits"))
registry.navigation.append(
    NavigationItem(PARTICIPATION, 18, _("Collateral"), _OVERVIEW, "coins", STAFF_AND_PARTIES)
)
registry.tabs += [
    Tab(_OVERVIEW, 0, _("Cover"), _OVERVIEW, STAFF_AND_PARTIES),
    Tab(_OVERVIEW, 10, _("Deposits"), "collateral:deposits", STAFF_AND_PARTIES),
    Tab(_OVERVIEW, 20, _("Requirements"), "collateral:requirements", STAFF_AND_PARTIES),
    Tab(_OVERVIEW, 30, _("Calls"), "collateral:calls", STAFF_AND_PARTIES),
    Tab(_OVERVIEW, 40, _("Releases"), "collateral:release_requests", STAFF_AND_PARTIES),
    Tab(_OVERVIEW, 50, _("Draws"), "collateral:draws", STAFF_AND_PARTIES),
]
