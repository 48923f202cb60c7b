from django.utils.translation import gettext_lazy as _

from portal.core import clock, registry
from portal.core.access import PARTIES, STAFF, Actor
from portal.core.registry import SETTLEMENT, DueWork, NavigationItem, Tab
from portal.invoices import drafting, todos
from portal.invoices.documents import hooks as _documents  # noqa: F401
from portal.invoices.models import Invoice
from portal.invoices.payments import hooks as _payments  # noqa: F401
from portal.invoices.views import READERS

_INVOICES = "invoices:invoices"


def _is_invoiced(actor: Actor) -> bool:
    return bool(actor.roles & (STAFF | PARTIES)) or Invoice.objects.visible_to(actor).exists()


registry.due_work.append(DueWork(drafting.draft_due_weeks, clock.next_midnight))
registry.todo_sources.append(todos.invoices_to_review)
registry.party_lists.append((_("Invoices"), _INVOICES))
registry.navigation.append(
    NavigationItem(SETTLEMENT, 32, _("Invoices"), _INVOICES, "file-text", READERS, _is_invoiced)
)
registry.tabs += [
    Tab(_INVOICES, 0, _("Invoices"), _INVOICES, READERS),
    Tab(_INVOICES, 5, _("Weeks"), "invoices:weeks", STAFF),
    Tab(_INVOICES, 60, _("Other amounts"), "invoices:extras", READERS),
    Tab(_INVOICES, 70, _("VAT"), "invoices:vat_rates", READERS),
]
