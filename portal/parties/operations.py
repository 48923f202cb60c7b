from collections.abc import Collection
from datetime import datetime

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import PARTIES, STAFF, Actor, Role
from portal.core.refusals import Refused
from portal.markets.days import lock_tso, raise_revision
from portal.parties.mail import send_invitation
from portal.parties.models import Membership, Party, User, roles_label
from settlement.reading.fields import read_name
from settlement.reading.labels import likeness

MAX_NAME_LENGTH = 200


def _checked_roles(roles: Collection[str]) -> dict[str, bool]:
    if not roles or not set(roles) <= PARTIES:
        raise Refused("", _("Choose BSP, BRP or both."), field="roles")
    return {"is_bsp": Role.BSP in roles, "is_brp": Role.BRP in roles}


@transaction.atomic
def register_party(*, actor: Actor, name: str, roles: Collection[str], now: datetime) -> Party:
    actor.require(STAFF)
    tso = lock_tso(actor.tso_id)
    try:
        name = read_name(name)
    except ValueError as error:
        raise Refused("", str(error), field="name") from error
    if other := Party.objects.filter(tso=tso, likeness=likeness(name)).first():
        message = _("%(name)s is already registered. Choose a name that differs by more than case.")
        raise Refused("", message % {"name": other.name}, field="name")
    party = Party.objects.create(
        tso=tso, name=name, likeness=likeness(name), **_checked_roles(roles)
    )
    raise_revision(tso.pk)  # An import's preview may have listed the name as new.
    summary = _("Registered %(name)s as %(roles)s") % {"name": name, "roles": party.roles_label}
    audit.record("party.registered", summary, actor=actor, subject=party, at=now, party_id=party.pk)
    return party


@transaction.atomic
def change_roles(*, actor: Actor, party_id: int, roles: Collection[str], now: datetime) -> Party:
    actor.require(STAFF)
    lock_tso(actor.tso_id)
    parties = Party.objects.visible_to(actor).filter(pk=party_id)
    before = parties.get().roles
    parties.update(**_checked_roles(roles))
    party = parties.get()
    if party.roles != before:
        raise_revision(actor.tso_id)
        audit.record(
            "party.roles_changed",
            _("Changed the roles of %(name)s") % {"name": party.name},
            actor=actor,
            subject=party,
            at=now,
            party_id=party.pk,
            changes={_("Roles"): (roles_label(before), party.roles_label)},
        )
    return party


@transaction.atomic
def add_user(*, actor: Actor, party_id: int, email: str, now: datetime) -> Membership:
    """Let an address sign in for a party, and mail it how."""
    actor.require(STAFF)
    lock_tso(actor.tso_id)
    party = Party.objects.visible_to(actor).get(pk=party_id)
    user = User.objects.for_email(email)
    if party.memberships.filter(user=user, ended_at=None).exists():
        raise Refused("", _("This address already works for the party."), field="email")
    membership = party.memberships.create(user=user, tso_id=party.tso_id, created_at=now)
    summary = _("Gave %(email)s access to %(name)s") % {"email": user.email, "name": party.name}
    audit.record("user.added", summary, actor=actor, subject=party, at=now, party_id=party.pk)
    transaction.on_commit(lambda: send_invitation(membership), robust=True)
    return membership


@transaction.atomic
def remove_user(*, actor: Actor, membership_id: int, now: datetime) -> Membership:
    """End a user's access to a party, and with it the user's tokens for that party."""
    actor.require(STAFF)
    lock_tso(actor.tso_id)
    memberships = Membership.objects.visible_to(actor).current().exclude(party=None)
    membership = memberships.get(pk=membership_id)
    assert membership.party is not None
    membership.ended_at = now
    membership.save(update_fields=["ended_at"])
    membership.tokens.filter(revoked_at=None).update(revoked_at=timezone.now())
    names = {"email": membership.user.email, "name": membership.party.name}
    audit.record(
        "user.removed",
        _("Ended the access of %(email)s to %(name)s") % names,
        actor=actor,
        subject=membership.party,
        at=now,
        party_id=membership.party_id,
    )
    return membership
