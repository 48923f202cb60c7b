from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import STAFF, Right
from portal.core.imports.plans import Importer, importers
from portal.core.registry import DueWork, Tab
from portal.opening.closing import may_load
from portal.opening.importing import plan_opening, undo_opening
from portal.opening.waiting import drop_early_auctions

importers["opening"] = Importer(
    label=_("Load opening data"),
    roles=STAFF,
    right=Right.ADMINISTER,
    help_template="opening/import_help.html",
    unconfirmed=_("The parties and balances in it are not loaded until you confirm it."),
    plan=plan_opening,
    undo=undo_opening,
    applies=may_load,
    unapplied=_(
        "Opening data is loaded by staff who hold every right, and only until they close the "
        "loading or Kvart issues its first invoice."
    ),
    undoing=_(
        "Its deposits are rejected, its obligations withdrawn, its invoices removed and the next "
        "invoice number put back. Parties, standing, resources and structures stay."
    ),
)
registry.due_work.append(DueWork(drop_early_auctions))
registry.tabs.append(Tab("markets:administration", 60, _("Going live"), "opening:opening", STAFF))
