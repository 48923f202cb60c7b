from django.utils.translation import gettext_lazy as _

from portal.activation.mari import todos
from portal.activation.mari.commands import uses_mari
from portal.core import registry
from portal.core.access import STAFF, STAFF_AND_BSPS
from portal.core.registry import Tab

_ROOM, _ORDERS = "activation:control_room", "activation:orders"

registry.todo_sources += [todos.failure_in_force, todos.prices_to_import]
registry.tabs += [
    Tab(_ROOM, 40, _("MARI results"), "activation:mari_results", STAFF, uses_mari),
    Tab(_ORDERS, 40, _("MARI failures"), "activation:mari_failures", STAFF_AND_BSPS, uses_mari),
]
