from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import STAFF_AND_PARTIES, Right
from portal.core.registry import SETTLEMENT, CaseSource, NavigationItem, Tab
from portal.invoices import extending as invoices
from portal.objections import correcting, linking
from portal.runs import extending as runs

_LIST = "objections:objections"

runs.finished_hooks.append(correcting.follow_run)
runs.button_sources.append(linking.statement_buttons)
invoices.button_sources.append(linking.invoice_buttons)
invoices.cause_sources.append(linking.causes)
invoices.flag_sources.append(linking.flags)
registry.todo_sources.append(linking.corrections_to_make)
registry.case_sources["objection"] = CaseSource(_("Objection"), Right.FINANCE, linking.cases)
registry.party_lists.append((_("Objections"), _LIST))
registry.navigation.append(
    NavigationItem(SETTLEMENT, 34, _("Disputes"), _LIST, "scale", STAFF_AND_PARTIES)
)
registry.tabs.append(Tab(_LIST, 0, _("Objections"), _LIST, STAFF_AND_PARTIES))
