"""What an area's importer gives core: the preview of a change, and a way to store it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, NotRequired, TypedDict

from django.core.exceptions import PermissionDenied
from django.utils.translation import gettext as _

from portal.core.access import Access, Actor, Right, Role
from portal.core.models import Import
from settlement.faults import Fault
from settlement.progress import Progress
from settlement.reading.sources import Source

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


class FilePreview(TypedDict):
    name: str
    read_as: str
    rows: int


class ChangePreview(TypedDict):
    what: str
    where: str
    first_day: str
    last_day: str
    added: int
    replaced: int
    repeated: int
    total: str


class Replacement(TypedDict):
    what: str
    when: str
    before: str
    after: str


class ReconciledTotal(TypedDict):
    total: str
    what: str
    unit: str
    control: str
    file: str
    stored: str


class Link(TypedDict):
    label: str
    url: str


class Preview(TypedDict):
    files: list[FilePreview]
    changes: list[ChangePreview]
    replacements: list[Replacement]
    """The first of the stored values that would be overwritten."""
    consequences: list[str]
    to_accept: list[str]
    """What the uploader must expressly agree to, such as new parties."""
    next_steps: list[Link]
    totals: NotRequired[list[ReconciledTotal]]


class Outdated(Exception):
    """The stored data changed between planning and storing."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    preview: Preview
    fingerprint: str
    store: Callable[[datetime], None]
    """Runs inside a transaction. Raises `Outdated` if the plan no longer holds."""
    warnings: Sequence[Fault] = field(default_factory=tuple)


@dataclass(frozen=True, slots=True, kw_only=True)
class Importer:
    label: "StrOrPromise"
    roles: frozenset[Role]
    right: Right
    help_template: str
    unconfirmed: "StrOrPromise"
    """What is lost while the preview waits."""
    plan: Callable[[Import, list[Source], Progress, datetime], Plan]
    """Leaves nothing written. Raises `BadInput`."""
    undo: Callable[[Actor, Import, datetime], None]
    """Runs inside a transaction. Raises `Refused`."""
    applies: Callable[[Actor], bool] = lambda actor: True
    """Where the role is not enough."""
    unapplied: "StrOrPromise" = ""
    """Why it does not apply."""
    undoing: "StrOrPromise" = ""
    """What an undo does, where it does not take back everything."""

    def require(self, actor: Actor) -> None:
        Access(self.roles, self.right).require(actor)
        if not self.applies(actor):
            usual = _("The TSO does not take this kind of file from you.")
            raise PermissionDenied(str(self.unapplied) or usual)

    def allows(self, actor: Actor) -> bool:
        return Access(self.roles, self.right).allows(actor) and self.applies(actor)


importers: dict[str, Importer] = {}
