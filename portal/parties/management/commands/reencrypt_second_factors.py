from typing import Any

from django.core.management.base import BaseCommand, CommandError

from portal.parties.second_factor import encrypt_anew


class Command(BaseCommand):
    help = "Encrypt every second factor with KVART_SECRET_KEY, so that the old keys can go."

    def handle(self, **options: Any) -> None:
        if unreadable := encrypt_anew():
            raise CommandError(
                f"No key opens the second factor of {', '.join(unreadable)}. "
                "Add the key to KVART_OLD_SECRET_KEYS, or have the TSO reset the factor."
            )
        self.stdout.write("No second factor needs an old key any more.")
