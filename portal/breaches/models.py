from datetime import date, datetime
from functools import cached_property
from typing import Self

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import VisibleToParty
from portal.core.formatting import date_label, money, period_label
from portal.invoices.models import Extra
from portal.markets.models import Tso
from portal.parties.models import MARKET_ROLES, Agreement, Party
from settlement.codes import Reserve
from settlement.disputes.sanctions import ON_RECORD, Finding, Measure
from settlement.money import format_trimmed

FINDINGS = [
    (Finding.NO_BREACH.value, _("No breach")),
    (Finding.EXCUSED.value, _("Excused by force majeure")),
    (Finding.REMEDIED.value, _("Remedied")),
    (Finding.MINOR.value, _("Minor breach")),
    (Finding.REPEATED.value, _("Repeated breach")),
    (Finding.MATERIAL.value, _("Material breach")),
]
MEASURES = [
    (Measure.SUSPENSION.value, _("Suspension")),
    (Measure.FINE.value, _("Fine")),
    (Measure.RECLAIM.value, _("Reclaimed payment")),
    (Measure.TERMINATION.value, _("End of the agreement")),
]


class BreachQuerySet(VisibleToParty["Breach"]):
    def undecided(self) -> Self:
        return self.exclude(state=Breach.State.DECIDED)


class Breach(models.Model):
    """A notice that a party has broken the terms, and what came of it."""

    class Ground(models.TextChoices):
        DELIVERY = "delivery", _("Failure to deliver")
        BIDDING = "bidding", _("Bidding against the terms")
        REPORTING = "reporting", _("Missing or wrong reports")
        IMBALANCE = "imbalance", _("Failure to plan in balance")
        COLLATERAL = "collateral", _("Lacking collateral")
        LATE_PAYMENT = "late_payment", _("Late payment")
        OTHER = "other", _("Another term")

    class State(models.TextChoices):
        NOTIFIED = "notified", _("Awaits an answer")
        ANSWERED = "answered", _("Awaits the decision")
        DECIDED = "decided", _("Decided")

    class Unexcused(models.TextChoices):
        AVOIDABLE = "avoidable", _("It could have been foreseen or overcome")
        LATE = "late", _("It was not reported without delay")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    role = models.CharField(max_length=3, choices=MARKET_ROLES)
    ground = models.CharField(max_length=12, choices=Ground)
    text = models.TextField()
    url = models.CharField(max_length=200, blank=True)
    """The page of the record that it is about."""
    key = models.CharField(max_length=120, blank=True)
    """Names the cause, so that due work gives notice of it once."""
    state = models.CharField(max_length=10, choices=State, default=State.NOTIFIED)
    notified_at = models.DateTimeField()
    answer_by = models.DateTimeField()
    answered_at = models.DateTimeField(null=True)
    is_said_remedied = models.BooleanField(default=False)
    force_majeure_began_on = models.DateField(null=True)
    force_majeure_told_on = models.DateField(null=True)
    finding = models.CharField(max_length=10, choices=FINDINGS, blank=True)
    unexcused = models.CharField(max_length=10, choices=Unexcused, blank=True)
    """Why the force majeure that was reported does not excuse it."""
    reason = models.TextField(blank=True)
    decided_at = models.DateTimeField(null=True)

    objects = BreachQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["tso", "key"], condition=~Q(key=""), name="one_breach_a_key"
            )
        ]

    def __str__(self) -> str:
        return _("Notice %(id)d: %(ground)s") % {"id": self.pk, "ground": self.get_ground_display()}

    def get_absolute_url(self) -> str:
        return reverse("breaches:breach", args=[self.pk])

    @property
    def is_answer_late(self) -> bool:
        return self.answered_at is not None and self.answered_at >= self.answer_by

    def is_heard(self, now: datetime) -> bool:
        return self.answered_at is not None or now >= self.answer_by

    def earlier(self) -> "BreachQuerySet":
        return Breach.objects.filter(party=self.party_id, pk__lt=self.pk)

    def is_repeated(self) -> bool:
        return self.earlier().filter(role=self.role, finding__in=ON_RECORD).exists()


class Sanction(models.Model):
    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    breach = models.ForeignKey(Breach, models.PROTECT, related_name="sanctions")
    measure = models.CharField(max_length=12, choices=MEASURES)
    imposed_at = models.DateTimeField()
    effects = models.TextField(blank=True)
    """What it did to bids and obligations, as the party was told."""
    lifted_on = models.DateField(null=True)

    market = models.CharField(max_length=8, blank=True)
    """The `Reserve` of a suspension, or empty for all that the role may do."""
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    """Of a suspension as it was imposed, or of the agreement."""
    agreement = models.ForeignKey(Agreement, models.PROTECT, null=True, related_name="+")

    amount_cents = models.BigIntegerField(null=True)
    currency = models.CharField(max_length=3, blank=True)
    rate_millionths = models.BigIntegerField(null=True)
    """What one unit of the invoice's currency costs in that of the fine."""
    rate_source = models.CharField(max_length=200, blank=True)
    extra = models.ForeignKey(Extra, models.PROTECT, null=True, related_name="+")

    objects = VisibleToParty["Sanction"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        if self.first_day:
            text = _("Suspension from %(market)s, %(period)s")
            period = period_label(self.first_day, self.last_day)
            return text % {"market": self.market_label, "period": period}
        if self.last_day:
            return _("End of the agreement after %(day)s") % {"day": date_label(self.last_day)}
        text = _("%(what)s of %(amount)s %(currency)s")
        about = {"what": self.get_measure_display(), "amount": money(self.amount_cents)}
        return text % (about | {"currency": self.currency})

    def get_absolute_url(self) -> str:
        return reverse("breaches:breach", args=[self.breach_id])

    @property
    def market_label(self) -> str:
        return Reserve(self.market).label if self.market else str(_("all markets"))

    @property
    def conversion(self) -> str:
        if not (self.rate_millionths and self.extra):
            return ""
        return _("%(amount)s %(to)s, at %(rate)s %(from)s per %(to)s (%(source)s)") % {
            "amount": money(-self.extra.amount_cents),
            "to": self.extra.currency,
            "rate": format_trimmed(self.rate_millionths),
            "from": self.currency,
            "source": self.rate_source,
        }

    @cached_property
    def today(self) -> date:
        """A list sets it for all its rows, since reading the clock can take a query."""
        return clock.today()

    def state_on(self, day: date) -> str:
        """One of `SANCTION_STATES`."""
        if self.lifted_on or (self.extra and self.extra.withdrawn_at):
            return "lifted"
        if self.agreement and self.agreement.last_day is None:
            return "lifted"
        if self.extra:
            return "charged"
        assert self.last_day is not None
        if self.first_day and day < self.first_day:
            return "future"
        return "active" if day <= self.last_day else "ended"


SANCTION_STATES = [
    ("future", _("Not begun")),
    ("active", _("In force")),
    ("ended", _("Ended")),
    ("charged", _("Charged")),
    ("lifted", _("Lifted")),
]
