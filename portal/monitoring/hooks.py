from portal.core import registry
from portal.monitoring import health, ticks, tracing  # noqa: F401  Importing connects its signals.

registry.tick_watchers.append(ticks.record)
registry.health_sources.append(health.checks)
