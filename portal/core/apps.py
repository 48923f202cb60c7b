from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.module_loading import autodiscover_modules

from portal.core import frozen, lookups


class CoreConfig(AppConfig):
    name = "portal.core"

    def ready(self) -> None:
        # Each area's `hooks` fills the registries, so that core never imports an area.
        autodiscover_modules("hooks")
        lookups.register()
        pre_migrate.connect(frozen.before_migrations, sender=self)
        post_migrate.connect(frozen.after_migrations, sender=self)
