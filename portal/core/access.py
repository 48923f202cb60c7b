"""Who is acting, for whom, and what they may see."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.db import models
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

P = ParamSpec("P")
M = TypeVar("M", bound=models.Model)
View = TypeVar("View", bound=Callable[..., HttpResponseBase])


class Role(models.TextChoices):
    STAFF = "staff", gettext_lazy("Staff")
    BSP = "bsp", gettext_lazy("Balancing service provider")
    BRP = "brp", gettext_lazy("Balance responsible party")
    APPLICANT = "applicant", gettext_lazy("Applicant")
    """A company that holds no role in the market."""
    DATA_PROVIDER = "data_provider", gettext_lazy("Data provider")
    """It delivers figures, and sees nothing of the market."""


class Right(models.TextChoices):
    """What a user, token or service provider may do. Every right includes `view`."""

    VIEW = "view", gettext_lazy("View")
    TRADE = "trade", gettext_lazy("Trade")
    RESOURCES = "resources", gettext_lazy("Resources")
    FINANCE = "finance", gettext_lazy("Finance")
    ADMINISTER = "administer", gettext_lazy("Administer")


STAFF = frozenset({Role.STAFF})
PARTIES = frozenset({Role.BSP, Role.BRP})
STAFF_AND_BRPS = STAFF | {Role.BRP}
STAFF_AND_BSPS = STAFF | {Role.BSP}
STAFF_AND_PARTIES = STAFF | PARTIES
BSPS = frozenset({Role.BSP})
COMPANIES = PARTIES | {Role.APPLICANT}
EVERYONE = STAFF | COMPANIES
"""All who take part in the market. A route is closed to data providers unless it names them."""
DATA_PROVIDERS = frozenset({Role.DATA_PROVIDER})
STAFF_AND_DATA_PROVIDERS = STAFF | DATA_PROVIDERS
ALL_ROLES = frozenset(Role)
ALL_RIGHTS = frozenset(Right)


@dataclass(frozen=True, slots=True, kw_only=True)
class Actor:
    """A user at work for one TSO's staff or for one party, or Kvart itself."""

    tso_id: int
    party_id: int | None
    roles: frozenset[Role]
    name: str
    organisation: str = ""
    user_id: int | None = None
    via: str = ""
    rights: frozenset[Right] = ALL_RIGHTS
    agent: str = ""
    """The service provider whose user this is, when it acts under a delegation."""

    @staticmethod
    def system(tso_id: int) -> "Actor":
        return Actor(tso_id=tso_id, party_id=None, roles=STAFF, name="Kvart")

    @property
    def is_staff(self) -> bool:
        return Role.STAFF in self.roles

    @property
    def is_data_provider(self) -> bool:
        return Role.DATA_PROVIDER in self.roles

    @property
    def signature(self) -> str:
        """Who acts, as the history names them."""
        return f"{self.name} ({self.agent})" if self.agent else self.name

    def require(self, roles: frozenset[Role], right: Right = Right.VIEW) -> None:
        if not self.roles & roles:
            wanted = ", ".join(str(role.label) for role in Role if role in roles)
            raise PermissionDenied(_("This needs the role: %(roles)s.") % {"roles": wanted})
        if right not in self.rights:
            message = _("This needs the right “%(right)s”. Ask your administrator for it.")
            raise PermissionDenied(message % {"right": right})


@dataclass(frozen=True, slots=True)
class Access:
    """Who may carry out an operation. Staff need `staff_right`, where that is another."""

    roles: frozenset[Role]
    right: Right = Right.VIEW
    staff_right: Right | None = None

    def right_for(self, actor: Actor) -> Right:
        return (actor.is_staff and self.staff_right) or self.right

    def allows(self, actor: Actor) -> bool:
        return bool(actor.roles & self.roles) and self.right_for(actor) in actor.rights

    def require(self, actor: Actor) -> None:
        actor.require(self.roles, self.right_for(actor))


class Visible(models.QuerySet[M]):
    """Staff see their own TSO's records, and a party those that name it."""

    tso_field = "tso_id"
    party_field: str | None = None
    """None where the records are for staff alone."""

    def visible_to(self, actor: Actor) -> Self:
        own_tso = self.filter(**{self.tso_field: actor.tso_id})
        if actor.is_staff:
            return own_tso
        return (
            own_tso.filter(**{self.party_field: actor.party_id})
            if self.party_field
            else self.none()
        )


class VisibleToParty(Visible[M]):
    party_field = "party_id"


class VisibleToMarket(Visible[M]):
    """Published facts, which every party of the TSO may read."""

    def visible_to(self, actor: Actor) -> Self:
        return self.filter(**{self.tso_field: actor.tso_id})


def actor_of(request: HttpRequest) -> Actor | None:
    return getattr(request, "actor", None)


def page_for(
    roles: frozenset[Role],
    right: Right = Right.VIEW,
) -> Callable[
    [Callable[Concatenate[HttpRequest, Actor, P], HttpResponseBase]],
    Callable[..., HttpResponseBase],
]:
    """Open a view to these roles, and hand it the actor."""

    def decorate(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
        @login_required
        @wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
            if (actor := actor_of(request)) is None:
                return redirect(settings.KVART_START_URL)
            actor.require(roles, right)
            return view(request, actor, **arguments)

        guarded.roles = roles  # type: ignore[attr-defined]
        return guarded

    return decorate


def personal_page(view: View) -> View:
    """Open a view to anyone who is signed in, also before they work for a company."""
    guarded = login_required(view)
    guarded.roles = ALL_ROLES  # type: ignore[attr-defined]
    return guarded


def open_page(view: View) -> View:
    """Mark a view as meant for anyone. A test refuses a route with neither mark."""
    view.roles = None  # type: ignore[attr-defined]
    return view
