"""Objects and station groups, and the proposals that change them."""

from typing import Self

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor, VisibleToParty
from portal.core.dated import Dated, DatedForParty, DatedQuerySet
from portal.markets.models import Tso
from portal.parties.models import Party
from portal.resources.models.register import Resource


class Group(models.Model):
    """An object or a station group. It keeps its id while its members change."""

    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    layer = models.CharField(max_length=6, blank=True)
    """Its reserve, or empty where one group serves them all."""
    name = models.CharField(max_length=200)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["party", "layer", "name"], name="one_group_of_a_name")
        ]

    def __str__(self) -> str:
        return self.name


class ProposalQuerySet(DatedForParty["Proposal"]):
    def visible_to(self, actor: Actor) -> Self:
        found = super().visible_to(actor)
        is_staffs_draft = Q(is_by_staff=True, decided_at=None)
        return found if actor.is_staff else found.exclude(is_staffs_draft)

    def open(self) -> Self:
        return self.filter(state__in=["draft", "submitted", "returned"])


class Proposal(Dated):
    """A BSP's whole structure from a day on."""

    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        SUBMITTED = "submitted", _("With the TSO")
        RETURNED = "returned", _("Returned")
        APPROVED = "approved", _("Approved")
        REVOKED = "revoked", _("Revoked")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)
    is_by_staff = models.BooleanField()
    layout = models.JSONField(default=list)
    reason = models.TextField(blank=True)
    submitted_at = models.DateTimeField(null=True)
    decided_at = models.DateTimeField(null=True)

    objects = ProposalQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["party"],
                condition=Q(state__in=["draft", "submitted", "returned"]),
                name="one_open_proposal",
            )
        ]

    def __str__(self) -> str:
        return _("Structure %(id)d of %(party)s") % {"id": self.pk, "party": self.party}

    def get_absolute_url(self) -> str:
        return reverse("resources:proposal", args=[self.pk])

    @property
    def is_editable(self) -> bool:
        return self.state in (self.State.DRAFT, self.State.RETURNED)

    @property
    def is_open(self) -> bool:
        return self.is_editable or self.state == self.State.SUBMITTED


class Placement(Dated):
    group = models.ForeignKey(Group, models.PROTECT, related_name="placements")
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="placements")
    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="placements")
    lost_at = models.DateTimeField(null=True)
    """When it was ended because the resource left, or changed its zone or BRP."""

    objects = DatedQuerySet["Placement"].as_manager()

    def __str__(self) -> str:
        return f"{self.resource} in {self.group}"


class Regrouping(models.Model):
    """RES-5: staff's notice that they will move resources, or the BSP's wish that they do."""

    class Cause(models.TextChoices):
        GRID = "grid", _("A lasting change in the grid")
        AUTOMATION = "automation", _("Automated balancing or congestion management")
        REASSESSMENT = "reassessment", _("A reassessed prequalification")
        WISH = "wish", _("The BSP asks for it")

    class State(models.TextChoices):
        WAITING = "waiting", _("To be done")
        DONE = "done", _("Done")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    cause = models.CharField(max_length=12, choices=Cause)
    reason = models.TextField()
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    created_at = models.DateTimeField()
    earliest_day = models.DateField()
    due_day = models.DateField()

    objects = VisibleToParty["Regrouping"].as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["party"], condition=Q(state="waiting"), name="one_waiting_regrouping"
            )
        ]

    def __str__(self) -> str:
        return _("Regrouping of %(party)s") % {"party": self.party}
