from django.utils.translation import gettext_lazy as _

from portal.core import frozen, registry
from portal.core.access import STAFF, Right
from portal.core.imports.plans import Importer, importers
from portal.core.registry import DueWork, Tab
from portal.invoices import extending
from portal.invoices.frozen import FROZEN
from portal.invoices.payments import chasing, importing, todos, views
from portal.invoices.views import READERS

_INVOICES = "invoices:invoices"

frozen.records += FROZEN
importers[importing.KIND] = Importer(
    label=_("Import a bank file"),
    roles=STAFF,
    right=Right.FINANCE,
    unconfirmed=_("Its payments settle no invoice until you confirm it."),
    help_template="invoices/payments/import_help.html",
    plan=importing.plan_payments,
    undo=importing.undo_payments,
)
extending.button_sources.append(views.invoice_buttons)
extending.panel_sources.append(views.invoice_panel)
registry.todo_sources.append(todos.payments_to_see_to)
registry.due_work.append(DueWork(chasing.remind_of_overdue, chasing.next_reminder))
registry.party_lists.append((_("Payments"), "invoices:payments"))
registry.tabs += [
    Tab(_INVOICES, 40, _("Outstanding"), "invoices:outstanding", STAFF),
    Tab(_INVOICES, 42, _("Payments"), "invoices:payments", READERS),
    Tab(_INVOICES, 44, _("Bank entries"), "invoices:bank_entries", STAFF),
]
