from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import ALL_ROLES, STAFF
from portal.core.registry import NavigationItem
from portal.desk import queue, setting_up

registry.todo_sources += [queue.todos, setting_up.todos]
registry.navigation += [
    NavigationItem("", 0, _("Home"), "desk:home", "home", ALL_ROLES),
    NavigationItem("", 2, _("Queue"), "desk:queue", "inbox", STAFF),
]
