from django.utils.translation import gettext_lazy as _

from portal.activation import extending
from portal.activation.heartbeats import beating, silence, todos, weeks
from portal.core import registry
from portal.core.access import STAFF_AND_BSPS
from portal.core.registry import DueWork, Tab

_ORDERS = "activation:orders"

extending.bar_sources.append(silence.bars)
registry.todo_sources.append(todos.silences)
# Neither names a next instant: a clock that jumps is not to stop for heartbeats.
registry.due_work += [DueWork(beating.beat), DueWork(weeks.close_weeks)]
registry.party_lists.append((_("Availability"), "activation:availability"))
registry.tabs += [
    Tab(_ORDERS, 70, _("Heartbeats"), "activation:heartbeats", STAFF_AND_BSPS),
    Tab(_ORDERS, 80, _("Availability"), "activation:availability", STAFF_AND_BSPS),
]
