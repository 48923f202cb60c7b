from typing import ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from portal.core.access import STAFF, Actor, Role, Visible, VisibleToParty
from portal.markets.models import Tso


class UserManager(BaseUserManager["User"]):
    def for_email(self, email: str) -> "User":
        """Return the address's user; a new one has no password until it chooses one."""
        unusable = User()
        unusable.set_unusable_password()
        return self.get_or_create(email=email.lower(), defaults={"password": unusable.password})[0]


class User(AbstractBaseUser):
    """A login. What it may do comes from its memberships."""

    email = models.EmailField(unique=True)
    is_active = models.BooleanField(default=True)

    objects: ClassVar[UserManager] = UserManager()

    USERNAME_FIELD = "email"
    EMAIL_FIELD = "email"


class PartyQuerySet(Visible["Party"]):
    party_field = "pk"


class Party(models.Model):
    """A company in one TSO's markets. `name` is what a basis calls it."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    name = models.CharField(max_length=200)
    likeness = models.TextField()
    """The name without case and spacing, so that two parties cannot be mistaken for each other."""
    is_bsp = models.BooleanField(default=False)
    is_brp = models.BooleanField(default=False)

    objects = PartyQuerySet.as_manager()

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(fields=["tso", "likeness"], name="one_party_of_a_name"),
            models.CheckConstraint(
                condition=Q(is_bsp=True) | Q(is_brp=True), name="party_has_role"
            ),
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("parties:party", args=[self.pk])

    @property
    def roles(self) -> frozenset[Role]:
        held = {Role.BSP: self.is_bsp, Role.BRP: self.is_brp}
        return frozenset(role for role, holds in held.items() if holds)

    @property
    def roles_label(self) -> str:
        return roles_label(self.roles)


def roles_label(roles: frozenset[Role] | set[Role]) -> str:
    return ", ".join(sorted(role.upper() for role in roles))


class MembershipQuerySet(VisibleToParty["Membership"]):
    def current(self) -> "MembershipQuerySet":
        held = self.filter(ended_at=None, user__is_active=True)
        return held.select_related("user", "tso", "party")


class Membership(models.Model):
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
        )


class TokenQuerySet(models.QuerySet["ApiToken"]):
    def visible_to(self, actor: Actor) -> "TokenQuerySet":
        return self.filter(
            membership__user=actor.user_id,
            membership__tso=actor.tso_id,
            membership__party=actor.party_id,
        )


class ApiToken(models.Model):
    """Only a digest is kept. Its times are real time, whatever the sandbox's clock says."""

    membership = models.ForeignKey(Membership, models.PROTECT, related_name="tokens")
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
