from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError, CommandParser

from portal.core import clock
from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.markets.models import Tso
from portal.parties.forms import InvitationForm
from portal.parties.users import restore_administrator


class Command(BaseCommand):
    help = "Make an address an administrator of a TSO that has lost its own."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("country", help="the TSO's country, such as SE")
        parser.add_argument("email")
        parser.add_argument("--drop-second-factor", action="store_true")

    def handle(self, country: str, email: str, drop_second_factor: bool, **options: Any) -> None:
        if (tso := Tso.objects.filter(country=country.upper()).first()) is None:
            raise CommandError(f"This installation has no TSO for {country}.")
        try:
            InvitationForm.base_fields["email"].clean(email)
            restore_administrator(
                actor=Actor.system(tso.pk),
                email=email.strip(),
                drop_second_factor=drop_second_factor,
                now=clock.now(),
            )
        except ValidationError as error:
            why = " ".join(error.messages)
            raise CommandError(f"{email!r} is not an e-mail address. {why}") from None
        except Refused as refusal:
            raise CommandError(str(refusal)) from None
        self.stdout.write(f"{email} administers {tso}.")
