"""Lists `demo` in the help. The command line starts it before Django has read its settings."""

from typing import Any

from django.core.management.base import BaseCommand, CommandError


class Command(BaseCommand):
    help = "Serve the demo with a worker and beat, until stopped."
    requires_system_checks = []

    def handle(self, *arguments: str, **options: Any) -> None:
        raise CommandError("Start the demo from the command line: kvart demo")
