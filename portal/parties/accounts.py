"""Our settings for allauth's sign-up and sign-in."""

from allauth.account.adapter import DefaultAccountAdapter
from django.http import HttpRequest


class AccountAdapter(DefaultAccountAdapter):
    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: str) -> str:
        # allauth counts per Host header as well, so each new port in it would buy more guesses.
        return credentials.get("email", "").lower()

    def add_message(
        self, request: HttpRequest, level: int, template: str = "", *rest: object, **options: object
    ) -> None:
        # The page that follows shows that plainly enough.
        if not template.endswith(("logged_in.txt", "logged_out.txt", "confirmation_sent.txt")):
            super().add_message(request, level, template, *rest, **options)
