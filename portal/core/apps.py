from typing import Any

from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.module_loading import autodiscover_modules

from portal.core import frozen, lookups


def _without_jit(connection: Any, **signal: Any) -> None:
    """PostgreSQL compiles a query over a large table, which takes longer than a page may."""
    if connection.vendor == "postgresql":
        connection.connection.execute("SET jit = off")


class CoreConfig(AppConfig):
    name = "portal.core"

    def ready(self) -> None:
        # Each area's `hooks` fills the registries, so that core never imports an area.
        autodiscover_modules("hooks")
        lookups.register()
        connection_created.connect(_without_jit)
        pre_migrate.connect(frozen.before_migrations, sender=self)
        post_migrate.connect(frozen.after_migrations, sender=self)
