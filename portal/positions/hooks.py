from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import STAFF, STAFF_AND_BRPS, STAFF_AND_DATA_PROVIDERS, Right
from portal.core.imports.plans import Importer, importers
from portal.core.registry import SETTLEMENT, NavigationItem, Tab
from portal.markets import registers
from portal.parties import agreements
from portal.positions import responsibilities, todos
from portal.positions.deliveries import kinds
from portal.positions.deliveries.importer import plan_delivery, undo_delivery

VOLUMES = "positions:volume_list"

for _kind, _label in (
    (kinds.METER_DATA, _("Deliver meter data")),
    (kinds.EXCHANGE_TRADES, _("Deliver exchange trades")),
    (kinds.GRID_AREA_IMBALANCES, _("Deliver grid-area imbalances")),
):
    importers[_kind.slug] = Importer(
        label=_label,
        roles=STAFF_AND_DATA_PROVIDERS,
        right=Right.FINANCE,
        applies=_kind.is_open_to,
        unconfirmed=_("Its figures count in no settlement until you confirm it."),
        help_template=f"positions/help/{_kind.table.name}.html",
        plan=plan_delivery,
        undo=undo_delivery,
    )
registers.area_checks.append(responsibilities.check_area)
agreements.leaving_consequences.append(responsibilities.left_behind)
registry.todo_sources.append(todos.of_a_brp)
registry.data_provider_todo_sources.append(todos.of_a_provider)
registry.party_lists.append((_("Retailers"), "positions:retailers"))
registry.navigation.append(
    NavigationItem(SETTLEMENT, 28, _("Volumes"), VOLUMES, "bolt", STAFF_AND_BRPS)
)
registry.tabs += [
    Tab(VOLUMES, 0, _("Imported volumes"), VOLUMES, STAFF_AND_BRPS),
    Tab(VOLUMES, 2, _("Delivered series"), "positions:delivered", STAFF_AND_BRPS),
    Tab(VOLUMES, 4, _("Retailers"), "positions:retailers", STAFF_AND_BRPS),
    Tab(VOLUMES, 90, _("Imported and delivered"), "positions:additions", STAFF),
]
