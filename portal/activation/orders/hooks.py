from django.utils.translation import gettext_lazy as _

from portal.activation import extending
from portal.activation.orders import commands, restricting, watching
from portal.core import registry
from portal.core.access import STAFF, STAFF_AND_BSPS
from portal.core.registry import ENERGY, DueWork, NavigationItem, Tab

_ROOM, _ORDERS = "activation:control_room", "activation:orders"

extending.bar_sources.append(restricting.bars)
extending.price_sources.append(restricting.prices)
extending.bid_button_sources.append(commands.bid_buttons)
registry.todo_sources.append(watching.todos)
registry.due_work.append(DueWork(watching.report_silence))
registry.party_lists.append((_("Orders"), _ORDERS))
registry.navigation += [
    NavigationItem(ENERGY, 9, _("Control room"), _ROOM, "adjustments-horizontal", STAFF),
    NavigationItem(ENERGY, 9, _("Orders"), _ORDERS, "player-play", STAFF_AND_BSPS),
]
registry.tabs += [
    Tab(_ROOM, 0, _("Control room"), _ROOM, STAFF),
    Tab(_ROOM, 5, _("Merit order"), "activation:merit_order", STAFF),
    Tab(_ORDERS, 0, _("Orders"), _ORDERS, STAFF_AND_BSPS),
    Tab(_ORDERS, 5, _("Restrictions"), "activation:restrictions", STAFF_AND_BSPS),
]
