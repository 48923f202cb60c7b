"""What the areas tell core at start-up, from their `hooks` modules."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor, Role

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


SETTLEMENT, MARKET, ACCOUNT = _("Settlement"), _("Market"), _("Account")


class NavigationItem(NamedTuple):
    section: "StrOrPromise"
    order: int
    label: "StrOrPromise"
    url_name: str
    icon: str
    roles: frozenset[Role] | None
    """None shows the item to visitors too."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Todo:
    kind: str
    title: str
    consequence: str
    """What missing the deadline, or leaving it undone, would cost."""
    action: str
    url: str
    deadline: datetime | None = None


@dataclass(frozen=True, slots=True)
class DueWork:
    """Work that an area derives from the database, so that no message has to be remembered."""

    run: Callable[[datetime], None]
    """Do or queue all that is due. Calling it again changes nothing."""
    next_instant: Callable[[datetime], datetime | None] = lambda after: None
    """The first moment after the given one at which the clock alone makes work due."""


navigation: list[NavigationItem] = []
todo_sources: list[Callable[[Actor, datetime], Iterable[Todo]]] = []
due_work: list[DueWork] = []


def todos_of(actor: Actor, now: datetime) -> list[Todo]:
    """Return what needs the actor, soonest first and those without a deadline last."""
    todos = [todo for source in todo_sources for todo in source(actor, now)]
    return sorted(todos, key=lambda todo: (todo.deadline is None, todo.deadline or now))
