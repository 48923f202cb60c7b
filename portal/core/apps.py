from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class CoreConfig(AppConfig):
    name = "portal.core"

    def ready(self) -> None:
        # Each area's `hooks` fills the registries, so that core never imports an area.
        autodiscover_modules("hooks")
