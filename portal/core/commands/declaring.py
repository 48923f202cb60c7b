"""What a command is, and which buttons a record has."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from django.db import models
from django.urls import reverse

from portal.core import clock
from portal.core.access import Access, Actor
from portal.core.commands.forms import CommandForm

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

NEW = "new"
"""The name of the command that the API serves as a POST to the list."""


class Subject(NamedTuple):
    """The record that a command is about, and the operation's argument for its id."""

    model: Any
    argument: str


class _Own:
    pass


@dataclass(frozen=True, slots=True)
class Command:
    name: str
    label: "StrOrPromise"
    operation: Callable[..., Any]
    """Takes `actor`, `now`, the subject's id and the form's fields, and carries its `access`."""
    form: type[CommandForm] = CommandForm
    _: KW_ONLY
    done: "StrOrPromise"
    """The receipt."""
    lead: "StrOrPromise" = ""
    about: Subject | _Own | None = field(default_factory=_Own)
    """Left out, one of the set's own records."""
    offered: Callable[[Actor, Any], bool] = lambda actor, record: True
    """Whether to show the button. The operation makes its own checks."""
    consequences: Callable[[Actor, Any], Iterable[str]] = lambda actor, record: ()
    tone: str = ""
    """`primary` or `danger`."""
    template: str = "components/command.html"
    returns_to_list: bool = False
    """Otherwise the page leads on to the record."""
    returns_to_subject: bool = False
    leads_to_result: bool = False
    """Where the operation returns a list, the page leads on to its first record."""
    takes_query: bool = False
    """A link may fill in the form."""
    in_api: bool = True

    @property
    def access(self) -> Access:
        access: Access = self.operation.access  # type: ignore[attr-defined]
        return access

    @property
    def is_about_own(self) -> bool:
        return isinstance(self.about, _Own)

    @property
    def needs_page(self) -> bool:
        return self.form is not CommandForm or bool(self.lead)


def in_state(*states: str) -> Callable[[Actor, Any], bool]:
    return lambda actor, record: record.state in states


def without_button(actor: Actor, record: Any) -> bool:
    """For a command whose form stands on the record's own page."""
    return False


class Button(NamedTuple):
    label: "StrOrPromise"
    url: str
    tone: str = ""
    posts: bool = False


class Commands:
    """The commands on one kind of record. Its list page is the route `area:prefix`."""

    def __init__(self, route: str, own: Subject, *commands: Command) -> None:
        self.route, self.own, self.commands = route, own, commands
        self.prefix = route.partition(":")[2]

    def __getitem__(self, name: str) -> Command:
        return next(command for command in self.commands if command.name == name)

    def subject(self, command: Command) -> Subject | None:
        return self.own if isinstance(command.about, _Own) else command.about

    def url(self, name: str, record: models.Model | None = None) -> str:
        return reverse(f"{self.route}_{name}", args=[record.pk] if record else [])

    def buttons(self, actor: Actor, record: models.Model | None = None) -> list[Button]:
        """Return what the actor can do with a record, or without one on the list."""
        found = []
        for command in self.commands:
            subject = self.subject(command)
            fits = isinstance(record, subject.model) if subject else record is None
            if fits and command.access.allows(actor) and command.offered(actor, record):
                url = self.url(command.name, record)
                found.append(Button(command.label, url, command.tone, not command.needs_page))
        return found

    def find(self, command: Command, actor: Actor, pk: int | None) -> Any:
        """Return the command's subject. A missing right is told before a missing record."""
        command.access.require(actor)
        subject = self.subject(command)
        return subject and subject.model.objects.visible_to(actor).get(pk=pk)

    def carry_out(self, command: Command, form: CommandForm) -> Any:
        subject = self.subject(command)
        named = {subject.argument: form.record.pk} if subject else {}
        return command.operation(actor=form.actor, now=clock.now(), **named, **form.arguments())
