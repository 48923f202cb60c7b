"""A company at one TSO, with its agreements and its bank account."""

from typing import Self

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import DATA_PROVIDERS, Role, Visible, VisibleToParty
from portal.core.dated import Dated, DatedForParty
from portal.markets.models import DataProvider, Tso
from portal.parties.models.logins import User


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
    data_provider = models.OneToOneField(
        DataProvider, models.PROTECT, null=True, related_name="party"
    )
    """The party then exists for that provider's logins alone, and can hold no other role."""
    country = models.CharField(max_length=5, blank=True)
    company_number = models.CharField(max_length=60, blank=True)
    vat_number = models.CharField(_("VAT number"), max_length=60, blank=True)
    market_code = models.CharField(_("EIC or GS1 code"), max_length=60, blank=True)
    address = models.TextField(blank=True)
    contact_name = models.CharField(_("Contact"), max_length=200, blank=True)
    contact_email = models.CharField(_("Contact's e-mail"), max_length=254, blank=True)
    contact_phone = models.CharField(_("Contact's telephone"), max_length=60, blank=True)
    on_call_phone = models.CharField(_("On-call telephone"), max_length=60, blank=True)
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
        if self.data_provider_id:
            return DATA_PROVIDERS
        held = {Role.BSP: self.is_bsp, Role.BRP: self.is_brp}
        return frozenset([role for role, holds in held.items() if holds] or [Role.APPLICANT])

    @property
    def phone_on_call(self) -> str:
        """The number that other BSPs are given, to agree on a transfer."""
        return self.on_call_phone or self.contact_phone

    @property
    def is_admitted(self) -> bool:
        return self.is_bsp or self.is_brp

    @property
    def roles_label(self) -> str:
        if self.is_admitted:
            return roles_label(self.roles)
        if self.data_provider_id:
            return str(Role.DATA_PROVIDER.label)
        return str(_("Service provider") if self.is_service_provider else Role.APPLICANT.label)


def roles_label(roles: frozenset[Role] | set[Role]) -> str:
    return ", ".join(sorted(role.upper() for role in roles))


DETAILS = (
    *("country", "company_number", "vat_number", "market_code", "address"),
    *("contact_name", "contact_email", "contact_phone", "invoice_email"),
)
"""The fields of a party that an approved application fills."""
MARKET_ROLES = [(role.value, role.label) for role in (Role.BRP, Role.BSP)]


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
