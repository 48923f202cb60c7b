from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import VisibleToParty
from portal.core.formatting import money
from portal.markets.models import Tso
from portal.parties.models import MARKET_ROLES, Party

CURRENCY = "EUR"


def euros(cents: int) -> str:
    return f"{money(cents)} {CURRENCY}"


class _ForRole(models.Model):
    """Collateral is kept per role, so that no euro secures two debts."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    role = models.CharField(max_length=3, choices=MARKET_ROLES)
    amount_cents = models.BigIntegerField()
    created_at = models.DateTimeField()

    class Meta:
        abstract = True


class Requirement(_ForRole):
    """Holds from `first_day`, until one that was set later begins."""

    first_day = models.DateField()
    reason = models.TextField()
    is_after_leaving = models.BooleanField(default=False)
    """Set for a time without the role, so it lowers nothing for a party that stays or returns."""

    objects = VisibleToParty["Requirement"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return euros(self.amount_cents)


class Deposit(_ForRole):
    class Kind(models.TextChoices):
        CASH = "cash", _("Cash")
        GUARANTEE = "guarantee", _("Guarantee")

    class State(models.TextChoices):
        SUBMITTED = "submitted", _("Waiting for the TSO")
        CONFIRMED = "confirmed", _("Confirmed")
        REJECTED = "rejected", _("Rejected")
        WITHDRAWN = "withdrawn", _("Withdrawn")
        RELEASED = "released", _("Released")

    kind = models.CharField(max_length=10, choices=Kind)
    state = models.CharField(max_length=10, choices=State, default=State.SUBMITTED)
    reference = models.CharField(max_length=200)
    first_day = models.DateField(null=True)
    """When the TSO had it, as staff confirmed."""
    last_day = models.DateField(null=True)
    """The last day on which a guarantee can be called."""
    reason = models.TextField(blank=True)

    objects = VisibleToParty["Deposit"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        text = _("%(kind)s of %(amount)s")
        return text % {"kind": self.get_kind_display(), "amount": euros(self.amount_cents)}

    def get_absolute_url(self) -> str:
        return reverse("collateral:deposit", args=[self.pk])

    @property
    def can_be_rejected(self) -> bool:
        is_open = self.state in (self.State.SUBMITTED, self.State.CONFIRMED)
        return is_open and not self.releases.exists()


class Release(models.Model):
    """A part of a deposit, or all of it, that no longer counts from `day` on."""

    deposit = models.ForeignKey(Deposit, models.PROTECT, related_name="releases")
    day = models.DateField()
    amount_cents = models.BigIntegerField()

    def __str__(self) -> str:
        return euros(self.amount_cents)
