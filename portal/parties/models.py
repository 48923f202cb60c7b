from dataclasses import replace
from datetime import date
from typing import ClassVar, Self

from allauth.account.models import EmailAddress
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.core.access import STAFF, Actor, Right, Role, Visible, VisibleToParty
from portal.core.dated import Dated, DatedForParty, DatedQuerySet
from portal.markets.models import Tso


class UserManager(BaseUserManager["User"]):
    def for_email(self, email: str) -> "User":
        """Return the address's user; a new one has no password until it chooses one."""
        unusable = User()
        unusable.set_unusable_password()
        user = self.get_or_create(email=email.lower(), defaults={"password": unusable.password})[0]
        if not EmailAddress.objects.filter(user=user, verified=True).exists():
            # Whoever signed up with the address never proved it, and must not inherit its access.
            # Now the only way in is a link that is mailed to it, which is that proof.
            user.set_unusable_password()
            user.save(update_fields=["password"])
            confirm_address(user)
        return user


class User(AbstractBaseUser):
    """A login. What it may do comes from its memberships."""

    email = models.EmailField(unique=True)
    is_active = models.BooleanField(default=True)

    objects: ClassVar[UserManager] = UserManager()

    USERNAME_FIELD = "email"
    EMAIL_FIELD = "email"


def confirm_address(user: User) -> None:
    EmailAddress.objects.update_or_create(
        user=user, email=user.email, defaults={"verified": True, "primary": True}
    )


class PartyQuerySet(Visible["Party"]):
    party_field = "pk"

    def listed(self, tso_id: int) -> Self:
        """Those whom other companies may name. Who has merely applied is not their business."""
        return self.filter(
            Q(is_service_provider=True) | Q(is_bsp=True) | Q(is_brp=True), tso=tso_id
        )


class Party(models.Model):
    """A company in one TSO's markets. `name` is what a basis calls it."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    name = models.CharField(max_length=200)
    likeness = models.TextField()
    """The name without case and spacing, so that two parties cannot be mistaken for each other."""
    is_bsp = models.BooleanField(default=False)
    is_brp = models.BooleanField(default=False)
    is_service_provider = models.BooleanField(default=False)
    """It has signed up to act for others, and so is listed to them."""
    country = models.CharField(max_length=5, blank=True)
    company_number = models.CharField(max_length=60, blank=True)
    vat_number = models.CharField(_("VAT number"), max_length=60, blank=True)
    market_code = models.CharField(_("EIC or GS1 code"), max_length=60, blank=True)
    address = models.TextField(blank=True)
    contact_name = models.CharField(_("Contact"), max_length=200, blank=True)
    contact_email = models.CharField(_("Contact's e-mail"), max_length=254, blank=True)
    contact_phone = models.CharField(_("Contact's telephone"), max_length=60, blank=True)
    invoice_email = models.CharField(_("E-mail for invoices"), max_length=254, blank=True)

    objects = PartyQuerySet.as_manager()

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(fields=["tso", "likeness"], name="one_party_of_a_name"),
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("parties:party", args=[self.pk])

    @property
    def roles(self) -> frozenset[Role]:
        held = {Role.BSP: self.is_bsp, Role.BRP: self.is_brp}
        return frozenset([role for role, holds in held.items() if holds] or [Role.APPLICANT])

    @property
    def is_admitted(self) -> bool:
        return self.is_bsp or self.is_brp

    @property
    def roles_label(self) -> str:
        if self.is_admitted:
            return roles_label(self.roles)
        return str(_("Service provider") if self.is_service_provider else Role.APPLICANT.label)


def roles_label(roles: frozenset[Role] | set[Role]) -> str:
    return ", ".join(sorted(role.upper() for role in roles))


DETAILS = (
    *("country", "company_number", "vat_number", "market_code", "address"),
    *("contact_name", "contact_email", "contact_phone", "invoice_email"),
)
"""The fields of a party that an approved application fills."""
MARKET_ROLES = [(role.value, role.label) for role in (Role.BRP, Role.BSP)]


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


class Agreement(Dated):
    """The time in which a party holds a role. Its last day is set when it leaves."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="agreements")
    role = models.CharField(max_length=3, choices=MARKET_ROLES)
    reference = models.CharField(max_length=200)
    accepted_by = models.CharField(max_length=254)
    accepted_at = models.DateTimeField()
    is_ended_by_staff = models.BooleanField(default=False)

    objects = DatedForParty["Agreement"].as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["party", "role"], condition=Q(last_day=None), name="one_open_agreement"
            )
        ]

    def __str__(self) -> str:
        return _("%(party)s as %(role)s") % {"party": self.party, "role": self.role.upper()}


class BankAccount(models.Model):
    class State(models.TextChoices):
        WAITING = "waiting", _("Waiting for a second user")
        ACTIVE = "active", _("In use")
        REPLACED = "replaced", _("Replaced")
        REJECTED = "rejected", _("Stopped")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="bank_accounts")
    iban = models.CharField(max_length=60)
    bic = models.CharField(max_length=60)
    state = models.CharField(max_length=10, choices=State)
    requester = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    requested_by = models.CharField(max_length=254)
    requested_at = models.DateTimeField()
    decided_by = models.CharField(max_length=254, blank=True)
    decided_at = models.DateTimeField(null=True)

    objects = VisibleToParty["BankAccount"].as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["party", "state"],
                condition=Q(state__in=["waiting", "active"]),
                name="one_account_in_use_and_one_waiting",
            )
        ]

    def __str__(self) -> str:
        return " ".join(self.iban[start : start + 4] for start in range(0, len(self.iban), 4))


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
