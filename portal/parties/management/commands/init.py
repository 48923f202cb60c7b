import os
from datetime import date
from getpass import getpass
from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from django.urls import reverse

from portal.core import clock
from portal.core.commands.forms import NameField
from portal.core.forms import DayField
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.parties.forms import InvitationForm
from portal.parties.founding import found_tso
from portal.parties.mail import password_path
from portal.parties.models import Membership, User
from settlement.rulebooks import all_rulebooks

_SANDBOX_TABLE = "sandbox_sandbox"


class Command(BaseCommand):
    help = (
        "Create a TSO and its first administrator, and in an empty database the tables. Without "
        "--ask-password or KVART_ADMIN_PASSWORD, it prints a link at which to choose a password."
    )

    def create_parser(self, prog_name: str, subcommand: str, **options: Any) -> CommandParser:
        return super().create_parser(prog_name, subcommand, allow_abbrev=False, **options)

    def add_arguments(self, parser: CommandParser) -> None:
        countries = sorted({book.country for book in all_rulebooks().values()})
        parser.add_argument("--country", required=True, type=str.upper, choices=countries)
        parser.add_argument("--name", required=True, help="the TSO's name")
        parser.add_argument(
            "--first-day", required=True, metavar="DAY", help="nothing is due before it"
        )
        parser.add_argument(
            "--rulebook",
            required=True,
            action="append",
            metavar="KEY[:DAY]",
            help=f"in force from DAY, or from the first day; can be repeated. "
            f"One of {', '.join(all_rulebooks())}",
        )
        parser.add_argument("--admin", required=True, metavar="EMAIL")
        parser.add_argument("--ask-password", action="store_true", help="ask at the terminal")

    def handle(self, country: str, ask_password: bool, **options: Any) -> None:
        name = _read("--name", NameField(), options["name"])
        first_day = _read("--first-day", DayField(), options["first_day"])
        email = _read("--admin", InvitationForm.base_fields["email"], options["admin"]).lower()
        rulebooks = _rulebooks(options["rulebook"], first_day)
        _prepare_database()

        if tso := Tso.objects.filter(country=country).first():
            self._report_existing(tso, name, first_day, rulebooks, email)
            return
        known = User.objects.filter(email=email, emailaddress__verified=True).first()
        keeps_password = known is not None and known.has_usable_password()
        try:
            membership = found_tso(
                country=country,
                name=name,
                first_day=first_day,
                rulebooks=rulebooks,
                email=email,
                password="" if keeps_password else _password(ask=ask_password),
                now=clock.now(),
            )
        except Refused as refusal:
            raise CommandError(str(refusal)) from None
        self.stdout.write(f"Created {name} ({country}), whose first day is {first_day}.")
        if keeps_password:
            self.stdout.write(f"{email} has a login already, and keeps its password.")
        self._show_way_in(membership.user)
        if not settings.EMAIL_HOST:
            folder = settings.EMAIL_FILE_PATH
            self.stdout.write(f"Until KVART_MAIL_HOST is set, mail only goes to files in {folder}.")

    def _report_existing(
        self, tso: Tso, name: str, first_day: date, rulebooks: dict[date, str], email: str
    ) -> None:
        """Staff may have changed any of it since, so a script that runs again undoes nothing."""
        self.stdout.write(f"{tso} ({tso.country}) exists already. Nothing was changed.")
        terms = {term.since: term.rulebook for term in Calendar(tso.pk).terms}
        if (tso.name, tso.first_day, terms) != (name, first_day, rulebooks):
            self.stdout.write(
                "Its name, first day or rulebooks differ from those given. Staff change them at "
                f"{settings.KVART_URL}{tso.get_absolute_url()}"
            )
        staff = Membership.objects.current().filter(tso=tso, party=None)
        if membership := staff.filter(user__email=email).first():
            self._show_way_in(membership.user)
        else:
            self.stdout.write(f"{email} is not on its staff; see kvart restore_administrator.")

    def _show_way_in(self, user: User) -> None:
        text, path = "signs in at", reverse("account_login")
        if not user.has_usable_password():
            text, path = "chooses a password, within three days, at", password_path(user)
        self.stdout.write(f"{user.email} {text} {settings.KVART_URL}{path}")


def _read(flag: str, field: forms.Field, text: str) -> Any:
    try:
        return field.clean(text)
    except ValidationError as error:
        raise CommandError(f"{flag}: {' '.join(error.messages)}") from None


def _rulebooks(given: list[str], first_day: date) -> dict[date, str]:
    found: dict[date, str] = {}
    for text in given:
        key, has_day, day = text.strip().lower().partition(":")
        since = _read("--rulebook", DayField(), day) if has_day else first_day
        if found.setdefault(since, key) != key:
            raise CommandError(f"--rulebook: two start on {since}. Give each its own, as KEY:DAY.")
    return found


def _password(*, ask: bool) -> str:
    password = os.environ.get("KVART_ADMIN_PASSWORD", "")
    if ask:
        try:
            password = getpass("Password: ")
            if password != getpass("Again: "):
                raise CommandError("The two passwords differ.")
        except EOFError:
            raise CommandError("No password was typed.") from None
    try:
        if ask or password:
            validate_password(password)
    except ValidationError as error:
        raise CommandError(" ".join(error.messages)) from None
    return password


def _prepare_database() -> None:
    if settings.KVART_SANDBOX:
        raise CommandError("KVART_SANDBOX is for the demo. Unset it for a real installation.")
    try:
        tables = connection.introspection.table_names()
    except OperationalError as error:
        raise CommandError(f"Cannot reach the database: {error}") from None
    if _SANDBOX_TABLE in tables:
        # By its table, since the sandbox's app is not installed here.
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT 1 FROM {_SANDBOX_TABLE}")
            if cursor.fetchone():
                raise CommandError("This database holds a demo. An installation needs its own.")
    if not tables:
        call_command("migrate", verbosity=0)
        return
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise CommandError("The tables are out of date. Stop Kvart and run kvart migrate first.")
