"""For whom a browser session acts: one of the user's companies or TSOs, or a client of theirs."""

from collections.abc import Callable
from typing import Any, NamedTuple

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import rotate_token
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import Actor
from portal.parties.models import Delegation, Membership

SESSION_KEY = "membership"
_DELEGATION_KEY = "delegation"
FOR_NO_COMPANY = ("/accounts/", "/seats/")
"""The paths that are about the login itself, such as signing out."""


class Seat(NamedTuple):
    membership: Membership
    delegation: Delegation | None = None

    @property
    def key(self) -> tuple[int, int | None]:
        return self.membership.pk, self.delegation.pk if self.delegation else None

    @property
    def url(self) -> str:
        if self.delegation:
            return reverse("parties:use_delegation", args=[self.delegation.pk])
        return reverse("parties:switch_membership", args=[self.membership.pk])

    @property
    def invitation(self) -> str:
        if self.delegation:
            return _("Act for %(party)s") % {"party": self.delegation.party}
        return _("Switch to %(workplace)s") % {"workplace": self.membership.workplace}

    def actor(self) -> Actor:
        own = self.membership.actor("Portal")
        return self.delegation.actor(own) if self.delegation else own


def seats_of(user_id: int | None) -> list[Seat]:
    memberships = list(Membership.objects.current().filter(user=user_id))
    seats = [Seat(membership) for membership in memberships]
    if own := {m.party_id: m for m in memberships if m.party_id}:
        received = Delegation.objects.in_force(clock.today()).filter(provider__in=own)
        seats += [Seat(own[delegation.provider_id], delegation) for delegation in received]
    return seats


def _remember(request: HttpRequest, seat: Seat) -> None:
    request.session[SESSION_KEY], request.session[_DELEGATION_KEY] = seat.key


def take_seat(request: HttpRequest, seat: Seat) -> None:
    _remember(request, seat)
    # A form that another tab still holds for the last company must not be sent for this one.
    rotate_token(request)


def actor_middleware(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path.startswith("/api/") or not request.user.is_authenticated:
            return get_response(request)
        seats = {seat.key: seat for seat in seats_of(request.user.pk)}
        chosen: Any = request.session.get(SESSION_KEY), request.session.get(_DELEGATION_KEY)
        if chosen[0] and chosen not in seats:
            del request.session[SESSION_KEY]
            request.session.pop(_DELEGATION_KEY, None)
            rotate_token(request)
            messages.warning(request, _("Your access to that company has ended."))
            # What was meant for one company must not be carried out for the next in the list.
            if not request.path.startswith(FOR_NO_COMPANY):
                return redirect("/")
        if seats:
            active = seats.get(chosen) or next(iter(seats.values()))
            if len(seats) > 1 and chosen not in seats:
                _remember(request, active)
            others = [seat for seat in seats.values() if seat is not active]
            vars(request).update(
                actor=active.actor(), membership=active.membership, other_seats=others
            )
        return get_response(request)

    return middleware
