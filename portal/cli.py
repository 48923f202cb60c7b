"""The `kvart` command, which `manage.py` also is."""

import os
import sys
from importlib import import_module
from pathlib import Path

_ENGINES = {
    "settle": "settlement.command",
    "clear": "settlement.clearing.command",
    "select": "settlement.activation.selecting.command",
}


def main() -> None:
    if len(sys.argv) > 1 and (engine := _ENGINES.get(sys.argv[1])):
        # The engines do no dense linear algebra, and starting its threads costs more than it gives.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        prog = f"{Path(sys.argv[0]).name} {sys.argv[1]}"
        sys.exit(import_module(engine).main(sys.argv[2:], prog=prog))
    if sys.argv[1:2] == ["demo"]:
        from portal.sandbox import launcher

        sys.exit(launcher.main(sys.argv[2:]))

    from django.conf import settings
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.site.settings")
    if not any(word.startswith("--settings") for word in sys.argv):
        try:
            settings.INSTALLED_APPS  # noqa: B018  Django would hide the fault, or bury it in a trace.
        except ImproperlyConfigured as error:
            sys.exit(f"error: {error}")
    execute_from_command_line(sys.argv)
