"""Sign-in, and which of a user's memberships a browser session acts through."""

from collections.abc import Callable

from allauth.account.adapter import DefaultAccountAdapter
from django.http import HttpRequest, HttpResponse

from portal.parties.models import Membership

SESSION_KEY = "membership"


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: str) -> str:
        # allauth counts per Host header as well, so each new port in it would buy more guesses.
        return credentials.get("email", "").lower()

    def add_message(
        self, request: HttpRequest, level: int, template: str = "", *rest: object, **options: object
    ) -> None:
        # The page that follows shows that plainly enough.
        if not template.endswith(("logged_in.txt", "logged_out.txt")):
            super().add_message(request, level, template, *rest, **options)


def actor_middleware(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        if not request.path.startswith("/api/") and request.user.is_authenticated:
            memberships = list(Membership.objects.current().filter(user=request.user.pk))
            chosen = request.session.get(SESSION_KEY)
            if memberships:
                active = next((m for m in memberships if m.pk == chosen), memberships[0])
                others = [m for m in memberships if m is not active]
                vars(request).update(actor=active.actor("Portal"), other_memberships=others)
        return get_response(request)

    return middleware
