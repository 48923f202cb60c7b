"""The ways to act for a company or a TSO: as its user, as its provider, or by a token."""

from dataclasses import replace
from datetime import date
from typing import Self

from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.core.access import STAFF, Actor, Right, VisibleToParty
from portal.core.dated import Dated, DatedQuerySet
from portal.markets.models import Tso
from portal.parties.models.companies import Party
from portal.parties.models.logins import User


def every_right() -> list[str]:
    return list(Right.values)


class WithRights(models.Model):
    rights = models.JSONField(default=every_right)

    class Meta:
        abstract = True

    @property
    def granted(self) -> frozenset[Right]:
        return frozenset(map(Right, self.rights))

    @property
    def rights_label(self) -> str:
        return ", ".join(str(right.label) for right in Right if right in self.rights)


class MembershipQuerySet(VisibleToParty["Membership"]):
    def current(self) -> "MembershipQuerySet":
        held = self.filter(ended_at=None, user__is_active=True)
        return held.select_related("user", "tso", "party")


class Membership(WithRights):
    """A user's work for one party, or without a party for the TSO's staff."""

    user = models.ForeignKey(User, models.PROTECT, related_name="memberships")
    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, null=True, related_name="memberships")
    created_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)

    objects = MembershipQuerySet.as_manager()

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(
                fields=["user", "party"], condition=Q(ended_at=None), name="one_party_membership"
            ),
            models.UniqueConstraint(
                fields=["user", "tso"],
                condition=Q(ended_at=None, party=None),
                name="one_staff_membership",
            ),
        ]

    def __str__(self) -> str:
        return self.user.email

    @property
    def workplace(self) -> str:
        return f"{self.party.name} ({self.tso.country})" if self.party else self.tso.name

    def actor(self, via: str) -> Actor:
        return Actor(
            tso_id=self.tso_id,
            party_id=self.party_id,
            roles=self.party.roles if self.party else STAFF,
            name=self.user.email,
            organisation=self.party.name if self.party else self.tso.name,
            user_id=self.user_id,
            via=via,
            rights=self.granted,
        )


class DelegationQuerySet(DatedQuerySet["Delegation"]):
    def visible_to(self, actor: Actor) -> Self:
        own = self.filter(tso=actor.tso_id)
        if actor.is_staff:
            return own
        return own.filter(Q(party=actor.party_id) | Q(provider=actor.party_id))

    def in_force(self, day: date) -> Self:
        return self.on(day).filter(ended_at=None).select_related("party", "provider")


class Delegation(Dated, WithRights):
    """QUAL-7: `provider` may act for `party`, which stays responsible."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    provider = models.ForeignKey(Party, models.PROTECT, related_name="+")
    ended_at = models.DateTimeField(null=True)

    objects = DelegationQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return _("%(provider)s for %(party)s") % {"provider": self.provider, "party": self.party}

    def actor(self, own: Actor) -> Actor:
        """A provider's user may do for the party what both the party and the provider allow."""
        return replace(
            own,
            party_id=self.party_id,
            roles=self.party.roles,
            organisation=self.party.name,
            rights=own.rights & self.granted,
            agent=self.provider.name,
        )


class TokenQuerySet(models.QuerySet["ApiToken"]):
    def visible_to(self, actor: Actor) -> "TokenQuerySet":
        """An administrator sees all of the company's tokens, and others their own."""
        found = self.filter(membership__tso=actor.tso_id, membership__party=actor.party_id)
        if actor.agent:
            return found.none()
        is_administrator = Right.ADMINISTER in actor.rights
        return found if is_administrator else found.filter(membership__user=actor.user_id)


class ApiToken(WithRights):
    """Only a digest is kept. Its times are real time, whatever the sandbox's clock says."""

    membership = models.ForeignKey(Membership, models.PROTECT, related_name="tokens")
    delegation = models.ForeignKey(Delegation, models.PROTECT, null=True, related_name="+")
    name = models.CharField(max_length=80)
    digest = models.CharField(max_length=64, unique=True)
    ending = models.CharField(max_length=4)
    created_at = models.DateTimeField()
    expires_at = models.DateTimeField()
    last_used_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)

    objects = TokenQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    @property
    def state(self) -> str:
        if self.revoked_at:
            return "revoked"
        return "expired" if self.expires_at <= timezone.now() else "active"
