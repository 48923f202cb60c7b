"""API tokens: issued, revoked and recognised."""

import hashlib
import secrets
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from portal.core import audit, clock
from portal.core.access import ALL_ROLES, Actor, Right
from portal.core.refusals import Refused
from portal.parties.models import ApiToken, Delegation, Membership, User
from portal.parties.rights import checked_rights

MAX_DAYS = 730
_USE_NOTED_EVERY = timedelta(minutes=5)


def _digest(secret: str) -> str:
    # The secret is random and long, so a fast hash is as safe as a slow one.
    return hashlib.sha256(secret.encode()).hexdigest()


@transaction.atomic
def issue_token(
    *,
    actor: Actor,
    name: str,
    days: int,
    rights: Collection[str] | None = None,
    delegation_id: int | None = None,
    now: datetime,
    secret: str = "",
) -> tuple[ApiToken, str]:
    """Return a token and its secret, which is not kept. Without `rights` it has the actor's.

    With a delegation it acts for that party. It never outlasts or exceeds its issuer's access.
    """
    actor.require(ALL_ROLES, Right.ADMINISTER)
    allowed = actor.rights
    if delegation_id:
        received = Delegation.objects.filter(provider=actor.party_id, ended_at=None)
        allowed &= received.get(pk=delegation_id).granted
    scope = checked_rights(allowed if rights is None else rights, allowed)
    if not 1 <= days <= MAX_DAYS:
        message = _("A token lasts from 1 to %(days)d days.") % {"days": MAX_DAYS}
        raise Refused("", message, field="days")
    secret = secret or f"kvart_{secrets.token_urlsafe(32)}"
    memberships = Membership.objects.current()
    token = ApiToken.objects.create(
        membership=memberships.get(user=actor.user_id, tso=actor.tso_id, party=actor.party_id),
        delegation_id=delegation_id,
        name=name,
        rights=scope,
        digest=_digest(secret),
        ending=secret[-4:],
        created_at=timezone.now(),
        expires_at=timezone.now() + timedelta(days=days),
    )
    summary = _("Issued the API token “%(name)s”: %(rights)s")
    summary %= {"name": name, "rights": token.rights_label}
    audit.record("token.issued", summary, actor=actor, subject=token, at=now)
    return token, secret


@transaction.atomic
def revoke_token(*, actor: Actor, token_id: int, now: datetime) -> ApiToken:
    token = ApiToken.objects.visible_to(actor).get(pk=token_id)
    if token.revoked_at is None:
        token.revoked_at = timezone.now()
        token.save(update_fields=["revoked_at"])
        summary = _("Revoked the API token “%(name)s”") % {"name": token.name}
        audit.record("token.revoked", summary, actor=actor, subject=token, at=now)
    return token


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Actor] | None:
        scheme, _space, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return None
        tokens = ApiToken.objects.filter(
            membership__ended_at=None, membership__user__is_active=True
        )
        related = ("membership__user", "membership__tso", "membership__party")
        token = tokens.select_related(*related).filter(digest=_digest(secret.strip())).first()
        if token is None or token.state != "active":
            raise AuthenticationFailed(_("The token is unknown, has expired or was revoked."))
        actor = token.membership.actor(f"API token “{token.name}”")
        actor = replace(actor, rights=actor.rights & token.granted)
        if token.delegation_id:
            in_force = Delegation.objects.in_force(clock.today()).filter(pk=token.delegation_id)
            if (delegation := in_force.first()) is None:
                raise AuthenticationFailed(_("The token's delegation is not in force."))
            actor = delegation.actor(actor)
        now = timezone.now()
        if token.last_used_at is None or token.last_used_at < now - _USE_NOTED_EVERY:
            ApiToken.objects.filter(pk=token.pk).update(last_used_at=now)
        vars(request)["token_id"] = token.pk
        return token.membership.user, actor

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = BearerAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
