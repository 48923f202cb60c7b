"""Resources, their metering points, and who answers for them when (RES-1)."""

from datetime import date
from typing import Self

from django.db import models
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor, Visible, VisibleToParty
from portal.core.dated import Dated, DatedQuerySet
from portal.markets.models import GridArea, Tso
from portal.parties.models import Party
from settlement.entry.members import ResourceKind, Technology


class ResourceQuerySet(Visible["Resource"]):
    def visible_to(self, actor: Actor) -> Self:
        found = self.filter(tso=actor.tso_id)
        if actor.is_staff:
            return found
        named = Tenure.objects.naming(actor).filter(resource=OuterRef("pk"))
        return found.filter(Q(party=actor.party_id) | Exists(named))

    def in_service(self) -> Self:
        return self.filter(last_day=None)


class Resource(models.Model):
    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    """The latest BSP, who alone may change it, and only from `held_since` on."""
    held_since = models.DateField()
    last_day = models.DateField(null=True)
    name = models.CharField(max_length=200)
    kind = models.CharField(max_length=20)
    technology = models.CharField(max_length=20)
    plant = models.CharField(max_length=200, blank=True)
    up_w = models.BigIntegerField()
    down_w = models.BigIntegerField()
    reservoir_wh = models.BigIntegerField(null=True)
    """Empty unless its energy is limited."""
    has_conditional_connection = models.BooleanField(default=False)
    grid_section = models.CharField(max_length=200, blank=True)
    import_id = models.BigIntegerField(null=True, db_index=True)

    objects = ResourceQuerySet.as_manager()

    class Meta:
        ordering = ["name", "id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("resources:resource", args=[self.pk])

    @property
    def size_w(self) -> int:
        return max(self.up_w, self.down_w)

    @property
    def is_flexibility_group(self) -> bool:
        return self.kind == ResourceKind.FLEXIBILITY_GROUP

    @property
    def description(self) -> str:
        return f"{ResourceKind(self.kind).label}, {Technology(self.technology).label.lower()}"


class TenureQuerySet(DatedQuerySet["Tenure"]):
    def naming(self, actor: Actor) -> Self:
        """Those through which the actor's party may see a resource."""
        as_brp = Q(brp=actor.party_id) & ~Q(state=Tenure.State.OFFERED)
        return self.live().filter(Q(bsp=actor.party_id) | as_brp)

    def visible_to(self, actor: Actor) -> Self:
        found = self.filter(tso=actor.tso_id)
        if actor.is_staff:
            return found
        as_brp = Q(brp=actor.party_id, brp_asked_at__isnull=False)
        return found.filter(Q(bsp=actor.party_id) | Q(giver=actor.party_id) | as_brp)

    def live(self) -> Self:
        return self.filter(state__in=[*PENDING, Tenure.State.CONFIRMED])

    def confirmed(self) -> Self:
        return self.filter(state=Tenure.State.CONFIRMED)

    def pending(self) -> Self:
        return self.filter(state__in=PENDING)

    def held_on(self, day: date) -> Self:
        return self.confirmed().on(day)


class Tenure(Dated):
    """A resource's BSP, BRP and zone for a time. Confirmed ones never overlap."""

    class State(models.TextChoices):
        OFFERED = "offered", _("Waiting for the new BSP")
        ASKED = "asked", _("Waiting for the BRP")
        CONFIRMED = "confirmed", _("Confirmed")
        DECLINED = "declined", _("Declined")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    # With an index on it, SQLite reads all of a TSO's tenures for each resource in a list.
    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="tenures")
    bsp = models.ForeignKey(Party, models.PROTECT, related_name="+")
    brp = models.ForeignKey(Party, models.PROTECT, related_name="+")
    giver = models.ForeignKey(Party, models.PROTECT, null=True, related_name="+")
    """The BSP that hands the resource over."""
    zone = models.CharField(max_length=8)
    state = models.CharField(max_length=10, choices=State)
    reason = models.TextField(blank=True)
    created_at = models.DateTimeField()
    brp_asked_at = models.DateTimeField(null=True)

    objects = TenureQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["resource"],
                condition=Q(state__in=["offered", "asked"]),
                name="one_pending_change_a_resource",
            )
        ]

    def __str__(self) -> str:
        return self.resource.name


PENDING = (Tenure.State.OFFERED, Tenure.State.ASKED)


def sharing_a_day(tenures: QuerySet[Tenure]) -> Exists:
    """Whether one of the tenures is of the outer record's resource, and overlaps its period."""
    ends_later = Q(last_day=None) | Q(last_day__gte=OuterRef("first_day"))
    ends_later &= Q(last_day=None) | Q(last_day__gte=F("first_day"))
    outer_end = Coalesce(OuterRef("last_day"), date.max)
    return Exists(
        tenures.filter(ends_later, resource=OuterRef("resource"), first_day__lte=outer_end)
    )


class MeteringPointQuerySet(DatedQuerySet["MeteringPoint"]):
    def visible_to(self, actor: Actor) -> Self:
        found = self.filter(resource__tso=actor.tso_id)
        if actor.is_staff:
            return found
        lasts = Q(last_day=None) | Q(last_day__gte=F("resource__held_since"))
        is_own = Q(resource__party=actor.party_id) & lasts
        return found.filter(is_own | sharing_a_day(Tenure.objects.naming(actor)))


class MeteringPoint(Dated):
    """A metering point's time in a resource."""

    resource = models.ForeignKey(Resource, models.PROTECT, related_name="points")
    code = models.CharField(max_length=18, db_index=True)
    watts = models.BigIntegerField(null=True)
    """What can be regulated behind it."""
    grid_area = models.ForeignKey(GridArea, models.PROTECT, null=True, related_name="+")
    import_id = models.BigIntegerField(null=True, db_index=True)
    replaced_by = models.BigIntegerField(null=True, db_index=True)
    """The import that ended it."""

    objects = MeteringPointQuerySet.as_manager()

    class Meta:
        ordering = ["code", "id"]

    def __str__(self) -> str:
        return self.code


class Claim(models.Model):
    """A BSP asks for a metering point that another one holds."""

    class State(models.TextChoices):
        SUBMITTED = "submitted", _("With the TSO")
        UPHELD = "upheld", _("Upheld")
        REJECTED = "rejected", _("Rejected")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="claims")
    code = models.CharField(max_length=18)
    watts = models.BigIntegerField(null=True)
    first_day = models.DateField()
    grounds = models.TextField()
    state = models.CharField(max_length=10, choices=State, default=State.SUBMITTED)
    reason = models.TextField(blank=True)
    created_at = models.DateTimeField()

    objects = VisibleToParty["Claim"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return _("Claim to %(code)s") % {"code": self.code}

    def get_absolute_url(self) -> str:
        return reverse("resources:claim", args=[self.pk])
