"""The demo's logins. Their secrets derive from the secret key, so a reset keeps them valid."""

from datetime import datetime
from itertools import count
from typing import Any

from django.contrib.auth.hashers import PBKDF2PasswordHasher
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.crypto import get_random_string, salted_hmac
from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.markets.days import lock_tso
from portal.markets.models import Tso
from portal.parties.models import Membership, Party, User, confirm_address
from portal.parties.tokens import MAX_DAYS, issue_token
from portal.sandbox.cast import RIVAL_NAMES, Market
from portal.sandbox.models import Sandbox

_DOMAIN = "kvart.example"
_REVIEWER = "reviewer"


def _secret(purpose: str, email: str, length: int) -> str:
    return salted_hmac(f"sandbox {purpose}", email, algorithm="sha256").hexdigest()[:length]


def _password(email: str) -> str:
    return _secret("password", email, 16)


def _token(email: str) -> str:
    return f"kvart_{_secret('token', email, 43)}"


def _demo_logins() -> Any:
    return Membership.objects.current().filter(user__email__endswith=f"@{_DOMAIN}")


@transaction.atomic
def ensure_login(
    tso: Tso, party: Party | None, *, is_colleague: bool = False, now: datetime
) -> Membership:
    """Return the demo login of a TSO's staff or of a party, named for its role.

    The colleague is a second member of staff, for what takes two.
    """
    if not Sandbox.objects.exists():
        # KVART_SANDBOX set by mistake must not open a real installation to anyone.
        raise PermissionDenied(_("This database is not a demo, so it has no demo logins."))
    lock_tso(tso.pk)
    own, reviewer = (
        _demo_logins().filter(tso=tso, party=party),
        Q(user__email__startswith=_REVIEWER),
    )
    membership: Membership | None = own.filter(reviewer if is_colleague else ~reviewer).first()
    if membership:
        return membership
    role = "-".join(sorted(party.roles, reverse=True)) if party else "staff"
    if party and party.is_service_provider and not party.is_admitted:
        role = "provider"
    if party and party.data_provider_id:
        role = "data"
    name = f"{_REVIEWER if is_colleague else role}.{tso.country.lower()}"
    emails = (f"{name}{f'.{number}' if number > 1 else ''}@{_DOMAIN}" for number in count(1))
    user = User(email=next(e for e in emails if not User.objects.filter(email=e).exists()))
    # Random and only ever a demo's, so not worth the half second that a slow hash takes.
    user.password = PBKDF2PasswordHasher().encode(
        _password(user.email), get_random_string(22), 1_000
    )
    user.save()
    confirm_address(user)
    membership = Membership.objects.create(user=user, tso=tso, party=party, created_at=now)
    issue_token(
        actor=membership.actor("Demo"),
        name="Demo",
        days=MAX_DAYS,
        now=now,
        secret=_token(user.email),
    )
    return membership


def demo_actor(party: Party, now: datetime) -> Actor:
    return ensure_login(party.tso, party, now=now).actor("Demo")


def demo_staff(market: Market, now: datetime) -> Actor:
    """Without the TSO's lock once the login is there, since every tick asks."""
    own = _demo_logins().filter(tso__country=market.country, party=None)
    membership: Membership | None = own.exclude(user__email__startswith=_REVIEWER).first()
    tso = Tso.objects.filter(country=market.country)
    return (membership or ensure_login(tso.get(), None, now=now)).actor("Demo")


def offered_parties() -> QuerySet[Party]:
    """Those on the sign-in page. Applicants and simulated BSPs would crowd out the rest."""
    has_login = Q(pk__in=_demo_logins().exclude(party=None).values("party"))
    is_admitted = Q(is_bsp=True) | Q(is_brp=True)
    return Party.objects.filter(has_login | (is_admitted & ~Q(name__in=RIVAL_NAMES)))


def login_list() -> list[dict[str, Any]]:
    """Return the users as `demo.json` lists them. Its roles do not include a data provider."""
    listed = _demo_logins().filter(tokens__name="Demo", party__data_provider=None)
    return [
        {
            "email": membership.user.email,
            "password": _password(membership.user.email),
            "token": _token(membership.user.email),
            "tso": membership.tso.country,
            "party": membership.party and membership.party.name,
            "roles": sorted(membership.actor("").roles),
        }
        for membership in listed.distinct()
    ]
