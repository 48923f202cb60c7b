"""What resources are approved for, and the caps and exemptions that bear on it."""

from datetime import date
from typing import Self

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor, VisibleToMarket
from portal.core.dated import Dated, DatedForParty, DatedQuerySet
from portal.markets.models import Tso
from portal.parties.models import Party
from portal.resources.models.register import Resource, Tenure, sharing_a_day
from settlement.codes import Direction, Product, Reserve
from settlement.entry.offerable import NEW_REQUIREMENTS_DAY
from settlement.entry.terms import CapKind, ExemptionKind


class PrequalificationQuerySet(DatedQuerySet["Prequalification"]):
    def visible_to(self, actor: Actor) -> Self:
        """An approval follows its resource to the next BSP. The application does not."""
        found = self.filter(tso=actor.tso_id)
        if actor.is_staff:
            return found
        held = sharing_a_day(Tenure.objects.confirmed().filter(bsp=actor.party_id))
        return found.filter(Q(party=actor.party_id) | (Q(state__in=GRANTED) & held))

    def granted(self) -> Self:
        return self.filter(state__in=GRANTED)


class Prequalification(Dated):
    """Until it is approved, `first_day` is the wished one."""

    class State(models.TextChoices):
        SUBMITTED = "submitted", _("With the TSO")
        RETURNED = "returned", _("Returned")
        APPROVED = "approved", _("Approved")
        REVOKED = "revoked", _("Revoked")
        REJECTED = "rejected", _("Rejected")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    class Response(models.TextChoices):
        DYNAMIC = "dynamic", _("Dynamic")
        STATIC = "static", _("Static")
        STEPWISE = "stepwise", _("Stepwise, under the requirements before September 2023")

    class Control(models.TextChoices):
        LOCAL = "local", _("Locally")
        CENTRAL_A = "central_a", _("Centrally, category A")
        CENTRAL_B = "central_b", _("Centrally, category B")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="prequalifications")
    product = models.CharField(max_length=12)
    state = models.CharField(max_length=10, choices=State)
    min_w = models.BigIntegerField()
    asked_w = models.BigIntegerField()
    max_w = models.BigIntegerField(null=True)
    """What staff approved."""
    response = models.CharField(max_length=10, choices=Response, blank=True)
    control = models.CharField(max_length=10, choices=Control, blank=True)
    activation_minutes = models.PositiveSmallIntegerField(null=True)
    prequalified_on = models.DateField(null=True)
    """When it first passed, which decides the requirements that it is held to."""
    recovery_hours = models.PositiveSmallIntegerField(default=0)
    # The resource as it was tested, so that a later change rewrites no day's volume.
    up_w = models.BigIntegerField()
    down_w = models.BigIntegerField()
    has_reservoir = models.BooleanField()
    reason = models.TextField(blank=True)
    submitted_at = models.DateTimeField()

    objects = PrequalificationQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["resource", "product"],
                condition=Q(state__in=["submitted", "returned"]),
                name="one_open_prequalification",
            )
        ]

    def __str__(self) -> str:
        names = {"product": self.product_label, "resource": self.resource}
        return _("%(product)s from %(resource)s") % names

    def get_absolute_url(self) -> str:
        return reverse("resources:prequalification", args=[self.pk])

    @property
    def product_label(self) -> str:
        return Product(self.product).label

    @property
    def reserve(self) -> Reserve:
        return Product(self.product).reserve

    def capacity_w(self, resource: Resource) -> int:
        """Return the most that the resource could give of the product."""
        by_direction = {Direction.UP: resource.up_w, Direction.DOWN: resource.down_w}
        return by_direction.get(Product(self.product).direction, min(by_direction.values()))

    @property
    def is_older(self) -> bool:
        return (self.prequalified_on or date.max) < NEW_REQUIREMENTS_DAY

    @property
    def needs_recovery(self) -> bool:
        return self.has_reservoir and self.is_older and self.product == Product.FCR_N


def cap_kinds(response: str, control: str) -> frozenset[CapKind]:
    """Return the caps under which an approval falls (RES-8)."""
    responses = Prequalification.Response
    applies = {
        CapKind.STATIC: response in (responses.STATIC, responses.STEPWISE),
        CapKind.CENTRAL_B: control == Prequalification.Control.CENTRAL_B,
    }
    return frozenset(kind for kind, holds in applies.items() if holds)


GRANTED = (Prequalification.State.APPROVED, Prequalification.State.REVOKED)
"""A revoked one still holds for the days before its revocation."""
OPEN = (Prequalification.State.SUBMITTED, Prequalification.State.RETURNED)


class Cap(models.Model):
    """Holds from `first_day`, until one that was set later begins. Without watts it lifts one."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=12)
    product = models.CharField(max_length=12, blank=True)
    zone = models.CharField(max_length=8, blank=True)
    watts = models.BigIntegerField(null=True)
    first_day = models.DateField()
    reason = models.TextField()

    objects = VisibleToMarket["Cap"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{CapKind(self.kind).label}: {self.zone or Product(self.product).label}"


class Exemption(Dated):
    """QUAL-8. Without a resource it covers all of the BSP's."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    resource = models.ForeignKey(Resource, models.PROTECT, null=True, related_name="exemptions")
    kind = models.CharField(max_length=20)
    reason = models.TextField()

    objects = DatedForParty["Exemption"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{ExemptionKind(self.kind).label}, {self.resource or self.party}"
