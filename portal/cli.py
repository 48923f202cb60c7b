"""The `kvart` command, which `manage.py` also is."""

import os
import sys
from pathlib import Path


def main() -> None:
    if sys.argv[1:2] == ["settle"]:
        # The engine does no linear algebra, and starting its threads costs more than they give.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        from settlement import command

        sys.exit(command.main(sys.argv[2:], prog=f"{Path(sys.argv[0]).name} settle"))
    if sys.argv[1:2] == ["demo"]:
        from portal.sandbox import launcher

        sys.exit(launcher.main(sys.argv[2:]))

    from django.core.management import execute_from_command_line

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.site.settings")
    execute_from_command_line(sys.argv)
