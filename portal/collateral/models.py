from datetime import date

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import VisibleToParty
from portal.core.clock import day_of
from portal.core.formatting import money
from portal.invoices.models import Invoice, Payment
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
    """Holds from `first_day`, until one that was set later begins. An override goes before all."""

    class Kind(models.TextChoices):
        ASSESSED = "assessed", _("Assessed by staff")
        WEEKLY = "weekly", _("Weekly requirement")
        OVERRIDE = "override", _("Override")

    kind = models.CharField(max_length=10, choices=Kind, default=Kind.ASSESSED)
    first_day = models.DateField()
    last_day = models.DateField(null=True)
    """That of an override, or of a weekly one that the next has replaced."""
    reason = models.TextField()
    is_after_leaving = models.BooleanField(default=False)
    """Set for a time without the role, so it lowers nothing for a party that stays or returns."""
    week = models.DateField(null=True)
    """The Monday that a weekly one was published for."""
    due_at = models.DateTimeField(null=True)
    is_pending = models.BooleanField(default=False)
    """Published and not yet due, so that it takes nobody's standing."""
    working = models.JSONField(null=True)
    """Every term of a weekly one, and the inputs as they stood."""

    objects = VisibleToParty["Requirement"].as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["party", "role", "week"], name="one_requirement_a_week")
        ]
        indexes = [
            models.Index(
                fields=["due_at"], condition=models.Q(is_pending=True), name="requirement_pending"
            )
        ]

    def __str__(self) -> str:
        return euros(self.amount_cents)

    def get_absolute_url(self) -> str:
        return reverse("collateral:requirement", args=[self.pk])

    def overrides_on(self, day: date) -> bool:
        return self.kind == self.Kind.OVERRIDE and self.first_day <= day <= (self.last_day or day)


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
        DRAWN = "drawn", _("Drawn")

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


class Draw(_ForRole):
    """Collateral that the TSO took to pay an overdue invoice."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="+")
    payment = models.ForeignKey(Payment, models.PROTECT, related_name="+")
    reason = models.TextField()

    objects = VisibleToParty["Draw"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return _("Draw of %(amount)s") % {"amount": euros(self.amount_cents)}

    def get_absolute_url(self) -> str:
        return reverse("collateral:draw", args=[self.pk])


class Release(models.Model):
    """A part of a deposit, or all of it, that no longer counts from `day` on."""

    deposit = models.ForeignKey(Deposit, models.PROTECT, related_name="releases")
    day = models.DateField()
    amount_cents = models.BigIntegerField()
    draw = models.ForeignKey(Draw, models.PROTECT, null=True, related_name="parts")
    """Without one, the amount went back to the party."""

    def __str__(self) -> str:
        return euros(self.amount_cents)


class ReleaseRequest(_ForRole):
    class State(models.TextChoices):
        ASKED = "asked", _("Waiting for the TSO")
        DONE = "done", _("Released")
        DECLINED = "declined", _("Declined")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    deposit = models.ForeignKey(Deposit, models.PROTECT, related_name="requests")
    state = models.CharField(max_length=10, choices=State, default=State.ASKED)
    reason = models.TextField(blank=True)

    objects = VisibleToParty["ReleaseRequest"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return _("Request to release %(amount)s") % {"amount": euros(self.amount_cents)}

    def get_absolute_url(self) -> str:
        return reverse("collateral:release_request", args=[self.pk])


class Call(_ForRole):
    """A demand to post `amount_cents` more by a time (COL-3)."""

    class Cause(models.TextChoices):
        WEEKLY = "weekly", _("The weekly requirement")
        OVERRIDE = "override", _("An override began or ended")
        DRAW = "draw", _("Collateral was drawn")
        EXPIRY = "expiry", _("A guarantee expires")

    class State(models.TextChoices):
        OPEN = "open", _("Open")
        MET = "met", _("Met")
        UNMET = "unmet", _("Not met")
        LATE = "late", _("Met late")
        CANCELLED = "cancelled", _("Cancelled")

    cause = models.CharField(max_length=10, choices=Cause)
    state = models.CharField(max_length=10, choices=State, default=State.OPEN)
    short_from = models.DateField()
    """The first day on which the amount is lacking."""
    due_at = models.DateTimeField()
    open_cents = models.BigIntegerField()
    """What is left of it. A cancelled one keeps that until the next Monday, as waived."""
    grace_cents = models.BigIntegerField()
    """The part that does not count against the party's standing before it is due."""
    grace_ended_on = models.DateField(null=True)
    reason = models.TextField(blank=True)
    """Why staff extended or cancelled it."""
    breach_url = models.CharField(max_length=200, blank=True)

    objects = VisibleToParty["Call"].as_manager()

    class Meta:
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["tso"], condition=models.Q(open_cents__gt=0), name="call_not_met")
        ]

    def __str__(self) -> str:
        return _("Call for %(amount)s") % {"amount": euros(self.amount_cents)}

    def get_absolute_url(self) -> str:
        return reverse("collateral:call", args=[self.pk])

    @property
    def owed_cents(self) -> int:
        return 0 if self.state == self.State.CANCELLED else self.open_cents

    def excused_cents(self, day: date) -> int:
        if day < day_of(self.created_at):
            return 0
        if self.grace_ended_on:
            return self.grace_cents if day < self.grace_ended_on else 0
        return min(self.grace_cents, self.open_cents)


class Alert(models.Model):
    """The warning that a party stands at, so that each crossing is told once."""

    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    role = models.CharField(max_length=3, choices=MARKET_ROLES)
    percent = models.PositiveSmallIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["party", "role"], name="one_alert_a_role")]

    def __str__(self) -> str:
        return f"{self.percent}%"


class Watch(models.Model):
    """How far the clock has come with a TSO's collateral."""

    tso = models.OneToOneField(Tso, models.PROTECT, primary_key=True, related_name="+")
    published_week = models.DateField(null=True)
    measured_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Watch of TSO {self.tso_id}"
