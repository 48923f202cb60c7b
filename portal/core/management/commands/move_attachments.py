from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from portal.core import contents


class Command(BaseCommand):
    help = "Move attachments from the database to their folder or storage. Safe while Kvart runs."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--to-database", action="store_true", help="move them back")

    def handle(self, to_database: bool, **options: Any) -> None:
        if not contents.has_storage():
            raise CommandError("Set KVART_ATTACHMENTS to a folder, or KVART_STORAGE to a storage.")
        waiting, move = contents.in_database(), contents.move_to_storage
        if to_database:
            waiting, move = contents.in_storage(), contents.move_to_database
        digests = list(waiting.values_list("pk", flat=True))
        for done, digest in enumerate(digests):
            try:
                move(digest)
            except (OSError, contents.Unreadable) as error:
                message = f"Stopped after {done} of {len(digests)} files; a new run goes on there."
                raise CommandError(f"{message} {error}") from None
        self.stdout.write(f"Files moved: {len(digests)}.")
