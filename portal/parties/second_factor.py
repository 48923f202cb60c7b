"""Two-factor sign-in: its secrets are encrypted, and a TSO can require it."""

import base64
from collections.abc import Callable

from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.mfa.models import Authenticator
from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from portal.markets.models import Tso
from portal.parties.models import Membership
from portal.parties.sessions import FOR_NO_COMPANY

# Where a user who lacks a required factor can still go: to set it up, or to another company.
_LEFT_OPEN = (*FOR_NO_COMPANY, "/sandbox/inbox/", "/sandbox/sign-in/", "/healthz")


def _cipher() -> MultiFernet:
    secrets = (settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS)
    keys = (salted_hmac("second factor", "", s, algorithm="sha256").digest() for s in secrets)
    return MultiFernet(Fernet(base64.urlsafe_b64encode(key)) for key in keys)


def is_required(membership: Membership) -> bool:
    whom = membership.tso.second_factor
    is_staff = membership.party_id is None
    return whom == Tso.SecondFactor.EVERYONE or (is_staff and whom == Tso.SecondFactor.STAFF)


def has_second_factor(user_id: int) -> bool:
    return bool(Authenticator.objects.filter(user=user_id, type=Authenticator.Type.TOTP).exists())


class MfaAdapter(DefaultMFAAdapter):
    def encrypt(self, text: str) -> str:
        return _cipher().encrypt(text.encode()).decode()

    def decrypt(self, encrypted_text: str) -> str:
        try:
            return _cipher().decrypt(encrypted_text).decode()
        except InvalidToken:
            message = _(
                "Your second factor cannot be read, because the server's key has changed. "
                "Ask the TSO to reset it."
            )
            raise PermissionDenied(message) from None


@transaction.atomic
def encrypt_anew() -> list[str]:
    """Put every secret under the current key. Return the users whose secrets no key opens."""
    cipher, unreadable = _cipher(), set()
    for factor in Authenticator.objects.select_for_update(of=["self"]).select_related("user"):
        try:
            for name in factor.data.keys() & {"secret", "seed"}:
                factor.data[name] = cipher.rotate(factor.data[name]).decode()
        except InvalidToken:
            unreadable.add(factor.user.email)
        else:
            factor.save(update_fields=["data"])
    return sorted(unreadable)


def requirement_middleware(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        membership: Membership | None = getattr(request, "membership", None)
        if membership and is_required(membership) and not request.path.startswith(_LEFT_OPEN):
            if has_second_factor(membership.user_id):
                return get_response(request)
            text = _("%(tso)s requires two-factor sign-in. Set it up to go on.")
            messages.warning(request, text % {"tso": membership.tso})
            return redirect("mfa_activate_totp")
        return get_response(request)

    return middleware
