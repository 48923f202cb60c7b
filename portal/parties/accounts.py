"""Our settings for allauth's sign-up and sign-in."""

import time
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.authentication import get_authentication_records
from allauth.account.signals import password_reset
from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxLengthValidator
from django.dispatch import receiver
from django.http import HttpRequest
from django.utils.translation import gettext as _

from portal.parties.mail import footer
from portal.parties.models import User, confirm_address

_LONGEST_ADDRESS = 254


@receiver(password_reset)
def _confirm_on_reset(user: User, **_signal: object) -> None:
    # The mailed link proves the address, also where a stranger had signed up with it.
    confirm_address(user)


class AccountAdapter(DefaultAccountAdapter):
    def clean_email(self, email: str) -> str:
        # allauth's forms take longer ones than its tables hold.
        MaxLengthValidator(_LONGEST_ADDRESS)(email)
        return email

    def render_mail(self, *arguments: Any, **options: Any) -> Any:
        message = super().render_mail(*arguments, **options)
        message.body += f"\n{footer()}"
        return message

    def validation_error(self, code: str, *arguments: object) -> ValidationError:
        if code != "too_many_login_attempts":
            error: ValidationError = super().validation_error(code, *arguments)
            return error
        message = _(
            "Too many failed sign-ins: the limit is %(limit)d in 5 minutes for an account. "
            "Wait 5 minutes, and try again."
        )
        return ValidationError(message % {"limit": settings.KVART_SIGN_IN_FAILURES}, code=code)

    def is_reauthentication_required(self, *, app: str, **options: object) -> bool:
        # allauth would ask for the password again straight after the sign-in.
        since = time.time() - settings.ACCOUNT_REAUTHENTICATION_TIMEOUT
        records = get_authentication_records(self.request, self.request.user)
        return not any(record["at"] > since for record in records)

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: str) -> str:
        # allauth counts per Host header as well, so each new port in it would buy more guesses.
        return credentials.get("email", "").lower()

    def add_message(
        self, request: HttpRequest, level: int, template: str = "", *rest: object, **options: object
    ) -> None:
        # The page that follows shows that plainly enough.
        if not template.endswith(("logged_in.txt", "logged_out.txt", "confirmation_sent.txt")):
            super().add_message(request, level, template, *rest, **options)
