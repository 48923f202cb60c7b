"""Obligations that go to another BSP, or to another of a BSP's own zones or station groups."""

from typing import Self

from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor
from portal.markets.models import Tso
from portal.parties.models import Party
from portal.resources.models import Group
from settlement.codes import Product
from settlement.periods import to_instant, to_utc


class TransferQuerySet(models.QuerySet["Transfer"]):
    def visible_to(self, actor: Actor) -> Self:
        found = self.filter(tso=actor.tso_id)
        if actor.is_staff:
            return found
        return found.filter(Q(giver=actor.party_id) | Q(receiver=actor.party_id))

    def listed(self) -> Self:
        named = self.select_related("giver", "receiver", "from_group", "to_group")
        return named.prefetch_related("hours")


class Transfer(models.Model):
    """Each hour has its own state and deadline. `state` sums them up."""

    class State(models.TextChoices):
        WAITING = "waiting", _("Waiting")
        DIFFERING = "differing", _("Reports differ")
        CONFIRMED = "confirmed", _("Confirmed")
        PART = "part", _("Confirmed in part")
        DECLINED = "declined", _("Declined")
        WITHDRAWN = "withdrawn", _("Withdrawn")
        LAPSED = "lapsed", _("Lapsed")
        REFUSED = "refused", _("Refused by the TSO")
        REVERSED = "reversed", _("Reversed")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    giver = models.ForeignKey(Party, models.PROTECT, related_name="+")
    receiver = models.ForeignKey(Party, models.PROTECT, related_name="+")
    product = models.CharField(max_length=12)
    zone = models.CharField(max_length=8)
    to_zone = models.CharField(max_length=8)
    from_group = models.ForeignKey(Group, models.PROTECT, null=True, related_name="+")
    to_group = models.ForeignKey(Group, models.PROTECT, null=True, related_name="+")
    start = models.DateTimeField()
    end = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    version = models.PositiveIntegerField(default=0)
    """Rises whenever a figure changes, so that nobody confirms what they have not seen."""
    reference = models.CharField(max_length=200, blank=True)
    created_at = models.DateTimeField()
    awaits_review = models.BooleanField(default=False)
    is_broken = models.BooleanField(default=False)
    """Its giver no longer has the MW, since an award was taken back."""

    objects = TransferQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["tso", "end"])]
        constraints = [
            models.UniqueConstraint(
                fields=["giver", "reference"],
                condition=~Q(reference=""),
                name="one_transfer_a_reference",
            )
        ]

    def __str__(self) -> str:
        return (_("Move %(id)d") if self.is_move else _("Transfer %(id)d")) % {"id": self.pk}

    def get_absolute_url(self) -> str:
        return reverse("obligations:transfer", args=[self.pk])

    @property
    def is_move(self) -> bool:
        return self.giver_id == self.receiver_id

    @property
    def is_open(self) -> bool:
        return self.state in OPEN

    @property
    def product_label(self) -> str:
        return Product(self.product).label


OPEN = (Transfer.State.WAITING, Transfer.State.DIFFERING)


class TransferHourQuerySet(models.QuerySet["TransferHour"]):
    def between(self, start: int, end: int) -> Self:
        return self.filter(start__gte=to_utc(start), start__lt=to_utc(end))

    def waiting(self) -> Self:
        return self.filter(state=Transfer.State.WAITING)

    def confirmed(self) -> Self:
        return self.filter(state=Transfer.State.CONFIRMED)

    def held(self) -> Self:
        """Offered, and so not the giver's to give again."""
        return self.waiting().exclude(giver_w=None)


class TransferHour(models.Model):
    """Once it is confirmed, the two sides' figures are the same."""

    transfer = models.ForeignKey(Transfer, models.PROTECT, related_name="hours", db_index=False)
    start = models.DateTimeField(db_index=True)
    giver_w = models.BigIntegerField(null=True)
    receiver_w = models.BigIntegerField(null=True)
    state = models.CharField(max_length=10, choices=Transfer.State, default=Transfer.State.WAITING)
    closes_at = models.DateTimeField()
    remind_at = models.DateTimeField()
    buyback_closes_at = models.DateTimeField(null=True)
    warn_at = models.DateTimeField(null=True)

    objects = TransferHourQuerySet.as_manager()

    class Meta:
        ordering = ["start", "id"]
        indexes = [
            models.Index(fields=["closes_at"], condition=Q(state="waiting"), name="waiting_hours")
        ]
        constraints = [
            models.UniqueConstraint(fields=["transfer", "start"], name="one_row_a_transfer_hour"),
            models.CheckConstraint(
                condition=~Q(state="confirmed") | Q(giver_w=F("receiver_w"), giver_w__gt=0),
                name="confirmed_hours_agree",
            ),
        ]

    def __str__(self) -> str:
        return f"Transfer {self.transfer_id} at {self.start}"

    @property
    def hour(self) -> int:
        return to_instant(self.start)

    @property
    def watts(self) -> int:
        return self.giver_w or self.receiver_w or 0

    @property
    def is_differing(self) -> bool:
        return self.state == Transfer.State.WAITING and bool(self.giver_w and self.receiver_w)
