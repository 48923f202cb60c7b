"""What the areas tell core at start-up, from their `hooks` modules."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from portal.core.access import STAFF, Actor, Right, Role

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


SETTLEMENT, MARKET, ACCOUNT = _("Settlement"), _("Market"), _("Account")
PARTICIPATION, CAPACITY, ENERGY = _("Participation"), _("Capacity"), _("Energy")


class NavigationItem(NamedTuple):
    section: "StrOrPromise"
    order: int
    label: "StrOrPromise"
    url_name: str
    icon: str
    roles: frozenset[Role] | None
    """None shows the item to visitors too."""
    applies: Callable[[Actor], bool] = lambda actor: True


class Tab(NamedTuple):
    """One of the pages that share an item of the navigation."""

    under: str
    """The `url_name` of that item."""
    order: int
    label: "StrOrPromise"
    url_name: str
    roles: frozenset[Role]
    applies: Callable[[Actor], bool] = lambda actor: True


@dataclass(frozen=True, slots=True, kw_only=True)
class Todo:
    kind: str
    title: str
    consequence: str
    """What missing the deadline, or leaving it undone, would cost."""
    action: str
    url: str
    deadline: datetime | None = None
    right: Right = Right.VIEW
    """Only those who can do it are asked to."""


def todo_needing(
    right: Right,
    kind: str,
    title: str,
    consequence: str,
    action: str,
    url: str,
    deadline: datetime | None = None,
) -> Todo:
    """For an area to bind to the one right that all its to-dos need."""
    return Todo(
        kind=kind,
        title=title,
        consequence=consequence,
        action=action,
        url=url,
        deadline=deadline,
        right=right,
    )


@dataclass(frozen=True, slots=True, kw_only=True)
class Case:
    """Something that waits for a decision by staff."""

    kind: str
    title: str
    party: str
    url: str
    received_at: datetime
    deadline: datetime | None = None
    rule: str = ""
    """The rule that sets the deadline."""
    taken_by: str = ""


class Gate(NamedTuple):
    label: str
    closes_at: datetime
    url: str


class CaseSource(NamedTuple):
    label: "StrOrPromise"
    right: Right
    cases: Callable[[Actor, datetime], Iterable[Case]]


@dataclass(frozen=True, slots=True)
class DueWork:
    """Work that an area derives from the database, so that no message has to be remembered."""

    run: Callable[[datetime], None]
    """Do or queue all that is due. Calling it again changes nothing."""
    next_instant: Callable[[datetime], datetime | None] = lambda after: None
    """The first moment after the given one at which the clock alone makes work due."""
    can_wait: bool = False
    """It is costly and catches up, so a jump runs it only at its own instants and on arrival."""

    @property
    def name(self) -> str:
        """Such as `auctions.schedule.close_auctions`, or `runs.models.Run.resend_lost`."""
        run: Any = getattr(self.run, "func", self.run)
        owner = getattr(run, "__self__", None)
        if isinstance(owner, type):
            return f"{owner.__module__}.{owner.__name__}.{run.__name__}".removeprefix("portal.")
        return f"{run.__module__}.{run.__name__}".removeprefix("portal.")


navigation: list[NavigationItem] = []
todo_sources: list[Callable[[Actor, datetime], Iterable[Todo]]] = []
data_provider_todo_sources: list[Callable[[Actor, datetime], Iterable[Todo]]] = []
"""Apart from the others, which may tell any company about the market."""
due_work: list[DueWork] = []
tick_holds: list[Callable[[], bool]] = []
"""While one gives True, something else does the due work, and ticks leave it alone."""
tick_watchers: list[Callable[[dict[str, Exception], float], None]] = []
"""Told after each tick what failed in it, and how many seconds it took."""
health_sources: list[Callable[[], dict[str, dict[str, Any]]]] = []
"""Each gives checks by their names, and each check says whether it is `ok`."""
gate_sources: list[Callable[[Actor, datetime], Gate | None]] = []
"""Each market's next gate, of which the header shows the nearest."""
tabs: list[Tab] = []
party_lists: list[tuple["StrOrPromise", str]] = []
"""The lists, by label and route, that `?party_id=` narrows to one party."""
case_sources: dict[str, CaseSource] = {}
"""By the kind of their cases."""


def todos_of(actor: Actor, now: datetime) -> list[Todo]:
    """Return what needs the actor, soonest first and those without a deadline last."""
    sources = data_provider_todo_sources if actor.is_data_provider else todo_sources
    todos = [todo for source in sources for todo in source(actor, now)]
    todos = [todo for todo in todos if todo.right in actor.rights]
    return sorted(todos, key=lambda todo: (todo.deadline is None, todo.deadline or now))


def cases_of(actor: Actor, now: datetime) -> list[Case]:
    """Return the staff's queue by deadline, and then what has none by its age."""
    actor.require(STAFF)
    cases = [case for source in case_sources.values() for case in source.cases(actor, now)]
    return sorted(cases, key=lambda c: (c.deadline is None, c.deadline or now, c.received_at))
