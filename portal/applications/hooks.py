from django.utils.translation import gettext_lazy as _

from portal.applications import progress
from portal.core import registry
from portal.core.access import EVERYONE, STAFF, Right
from portal.core.registry import PARTICIPATION, CaseSource, DueWork, NavigationItem, Tab
from portal.markets.hooks import ADMINISTRATION
from portal.parties import standing

_LIST = "applications:applications"

standing.step_sources[10] = progress.agreement_steps
standing.role_sources.append(progress.sought_roles)
registry.todo_sources.append(progress.todos)
registry.due_work.append(DueWork(progress.remind_staff, progress.next_reminder))
registry.case_sources["application"] = CaseSource(
    _("Application"), Right.RESOURCES, progress.waiting_applications
)
registry.party_lists.append((_("Applications"), _LIST))
registry.navigation.append(
    NavigationItem(PARTICIPATION, 12, _("Applications"), _LIST, "file-text", EVERYONE)
)
registry.tabs.append(
    Tab(ADMINISTRATION, 20, _("Agreement texts"), "applications:agreement_texts", STAFF)
)
