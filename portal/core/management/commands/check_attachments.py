from typing import Any

from django.core.management.base import BaseCommand, CommandError

from portal.core import contents
from portal.core.models import Attachment


class Command(BaseCommand):
    help = "Read every attachment that lies outside the database, and name those that are lost."

    def handle(self, **options: Any) -> None:
        stored, lost = list(contents.in_storage()), 0
        for content in stored:
            try:
                contents.read(content)
            except (OSError, contents.Unreadable) as error:
                names = Attachment.objects.filter(content=content).values_list("name", flat=True)
                self.stderr.write(f"{', '.join(names)}: {error}")
                lost += 1
        if lost:
            raise CommandError(f"{lost} of {len(stored)} files cannot be read.")
        kept = contents.in_database().count()
        self.stdout.write(f"Files whole in the storage: {len(stored)}. In the database: {kept}.")
