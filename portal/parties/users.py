"""Who works for a company or a TSO, and with which rights."""

from collections.abc import Collection
from datetime import datetime, timedelta

from allauth.mfa.models import Authenticator
from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import ALL_ROLES, STAFF, Actor, Right
from portal.core.refusals import Refused
from portal.markets.operating import operation
from portal.parties.mail import send_invitation, tell_user
from portal.parties.models import Membership, Party, User
from portal.parties.rights import checked_rights
from portal.parties.second_factor import has_second_factor

_DAILY_INVITATIONS_UNADMITTED = 20
"""Anyone can sign a company up, and must not be able to mail the world through it."""


def _tell(
    action: str, text: str, membership: Membership, actor: Actor, now: datetime, reason: str = ""
) -> None:
    """A company hears of what staff do to its users, since that is how it could be taken over."""
    party_id = membership.party_id
    summary = text % {"email": membership.user.email, "name": membership.party or membership.tso}
    audit.announce(
        action,
        audit.with_reason(summary, reason),
        actor=actor,
        subject=membership,
        at=now,
        party_id=party_id,
        url=reverse("parties:memberships" if party_id else "parties:staff"),
        to=[party_id] if actor.is_staff and party_id else [],
    )


def _invite(
    party: Party | None, email: str, rights: Collection[str], actor: Actor, now: datetime
) -> Membership:
    user, place = User.objects.for_email(email), {"tso_id": actor.tso_id, "party": party}
    if Membership.objects.filter(user=user, ended_at=None, **place).exists():
        raise Refused("", _("This address already has access."), field="email")
    membership = Membership.objects.create(
        user=user, rights=checked_rights(rights), created_at=now, **place
    )
    text = _("Gave %(email)s access to %(name)s") + f": {membership.rights_label}"
    _tell("user.added", text, membership, actor, now)
    transaction.on_commit(lambda: send_invitation(membership), robust=True)
    return membership


@operation(ALL_ROLES, Right.ADMINISTER)
def add_user(
    *,
    actor: Actor,
    party_id: int,
    email: str,
    rights: Collection[str] = (Right.VIEW,),
    now: datetime,
) -> Membership:
    """Let an address sign in for a party, and mail it how."""
    party = Party.objects.visible_to(actor).get(pk=party_id)
    if party.data_provider and party.data_provider.withdrawn_at:
        raise Refused("", _("This data provider has been removed."))
    if not actor.is_staff and not party.is_admitted:
        recent = party.memberships.filter(created_at__gt=now - timedelta(days=1))
        if recent.count() >= _DAILY_INVITATIONS_UNADMITTED:
            message = _(
                "A company that holds no role adds %(count)d users a day. Go on tomorrow, or ask "
                "the TSO to invite them."
            )
            raise Refused("", message % {"count": _DAILY_INVITATIONS_UNADMITTED})
    return _invite(party, email, rights, actor, now)


@operation(STAFF, Right.ADMINISTER)
def add_staff(*, actor: Actor, email: str, rights: Collection[str], now: datetime) -> Membership:
    return _invite(None, email, rights, actor, now)


def _current(actor: Actor, membership_id: int) -> Membership:
    return Membership.objects.visible_to(actor).current().get(pk=membership_id)


def _keep_an_administrator(leaving: Membership, actor: Actor) -> None:
    """Staff may remove a company's last one, since they can also name the next."""
    if Right.ADMINISTER not in leaving.granted or (actor.is_staff and leaving.party_id):
        return
    colleagues = Membership.objects.current().filter(tso=leaving.tso_id, party=leaving.party_id)
    if not any(Right.ADMINISTER in m.granted for m in colleagues.exclude(pk=leaving.pk)):
        raise Refused("", _("This is the only administrator. Make someone else one first."))


@operation(ALL_ROLES, Right.ADMINISTER)
def change_rights(
    *, actor: Actor, membership_id: int, rights: Collection[str], now: datetime
) -> Membership:
    membership = _current(actor, membership_id)
    if Right.ADMINISTER not in rights:
        _keep_an_administrator(membership, actor)
    before = membership.rights_label
    membership.rights = checked_rights(rights)
    membership.save(update_fields=["rights"])
    text = _("Changed the rights of %(email)s") + f": {before} → {membership.rights_label}"
    _tell("user.rights_changed", text, membership, actor, now)
    return membership


@operation(ALL_ROLES, Right.ADMINISTER)
def remove_user(*, actor: Actor, membership_id: int, now: datetime) -> Membership:
    """End a user's access, and with it the tokens that the user issued there."""
    membership = _current(actor, membership_id)
    _keep_an_administrator(membership, actor)
    return end_access(membership, actor, now)


def end_access(membership: Membership, actor: Actor, now: datetime) -> Membership:
    membership.ended_at = now
    membership.save(update_fields=["ended_at"])
    membership.tokens.filter(revoked_at=None).update(revoked_at=timezone.now())
    _tell("user.removed", _("Ended the access of %(email)s to %(name)s"), membership, actor, now)
    return membership


@operation(STAFF, Right.ADMINISTER)
def reset_second_factor(
    *, actor: Actor, membership_id: int, reason: str, now: datetime
) -> Membership:
    """Only staff may: anyone can invite any address to a company of their own."""
    membership = _current(actor, membership_id)
    user = membership.user
    if user.pk == actor.user_id:
        raise Refused("", _("Another administrator has to reset your own second factor."))
    # The first employer decides, or a TSO could gain the say over anyone by inviting them.
    employed = user.memberships.filter(ended_at=None, party=None).first()
    if employed and employed.tso_id != actor.tso_id:
        raise Refused("", _("This user is on another TSO's staff, which has to reset it."))
    if not has_second_factor(user.pk):
        raise Refused("", _("This user has no second factor."))
    _drop_second_factor(membership, reason, actor, now)
    return membership


def _drop_second_factor(membership: Membership, reason: str, actor: Actor, now: datetime) -> None:
    user = membership.user
    Authenticator.objects.filter(user=user).delete()
    text = _("Reset the second factor of %(email)s")
    _tell("user.second_factor_reset", text, membership, actor, now, reason)
    warning = _(
        "%(tso)s has reset your second factor. Tell it at once if you did not ask for that."
    )
    transaction.on_commit(lambda: tell_user(user, warning % {"tso": membership.tso}), robust=True)


@operation(STAFF, Right.ADMINISTER)
def restore_administrator(
    *, actor: Actor, email: str, drop_second_factor: bool, now: datetime
) -> Membership:
    """For a TSO that has locked itself out. Only the server's operator can call it."""
    staff = Membership.objects.visible_to(actor).current().filter(party=None)
    if known := staff.filter(user__email=email.lower()).first():
        rights = [*known.rights, Right.ADMINISTER]
        membership = change_rights(actor=actor, membership_id=known.pk, rights=rights, now=now)
    else:
        membership = add_staff(actor=actor, email=email, rights=Right.values, now=now)
    if drop_second_factor and has_second_factor(membership.user_id):
        _drop_second_factor(membership, _("Asked for on the server"), actor, now)
    return membership
