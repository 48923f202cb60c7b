"""Lists `select` in the help. The command line itself starts it without Django."""

import argparse
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from settlement.activation.selecting import command


class Command(BaseCommand):
    help = command.HELP
    requires_system_checks = []

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        command.add_arguments(parser)

    def handle(self, *arguments: str, **options: Any) -> None:
        if status := command.run(argparse.Namespace(**options)):
            raise CommandError("No bids were selected.", returncode=status)
