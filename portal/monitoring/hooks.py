from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import STAFF
from portal.core.registry import Tab
from portal.markets.hooks import ADMINISTRATION
from portal.monitoring import health, ticks, tracing, views  # noqa: F401  Importing connects its signals.

registry.tick_watchers.append(ticks.record)
registry.health_sources.append(health.checks)
registry.todo_sources.append(views.todos)
registry.tabs.append(Tab(ADMINISTRATION, 70, _("Monitoring"), "monitoring:work", STAFF))
