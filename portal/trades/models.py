from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

from django.db import models
from django.db.models import F, Prefetch, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core.access import VisibleToParty
from portal.core.formatting import day_label
from portal.core.series import DaySeries, as_optional
from portal.markets.models import Tso
from portal.parties.models import Party
from settlement.periods import QUARTER_S, day_periods
from settlement.trading.matching import Match, match
from settlement.trading.plans import PlanKind, planned_wh


def by_start(series: DaySeries | None, day: date, step_s: int) -> dict[int, int | None]:
    starts = day_periods(day, step_s)
    if series is None:
        return dict.fromkeys(starts)
    return dict(zip(starts, as_optional(series.values), strict=True))


class Quarter(NamedTuple):
    """Both reports as one side sees them: what it buys is positive."""

    start: int
    own_wh: int | None
    other_wh: int | None
    counted: Match

    @property
    def is_reported(self) -> bool:
        return self.own_wh is not None or self.other_wh is not None


class TradeQuerySet(VisibleToParty["Trade"]):
    def with_reports(self) -> Self:
        current = TradeReport.objects.filter(is_current=True)
        return self.select_related("party", "counterparty", "opposite").prefetch_related(
            Prefetch("reports", current, "current_reports"),
            Prefetch("opposite__reports", current, "current_reports"),
        )


class Trade(models.Model):
    """One side of a day's trade between two BRPs. The other side has a row of its own."""

    class State(models.TextChoices):
        DIFFERING = "differing", _("Reports differ")
        ASKED = "asked", _("Only the counterparty's report")
        WAITING = "waiting", _("Waiting for the counterparty")
        MATCHED = "matched", _("Matched")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    counterparty = models.ForeignKey(Party, models.PROTECT, related_name="+")
    opposite = models.OneToOneField("self", models.CASCADE, null=True, related_name="+")
    """Empty only while the two rows are being written."""
    day = models.DateField()
    zone = models.CharField(max_length=8)
    retailer = models.CharField(max_length=200, blank=True)
    counterparty_retailer = models.CharField(max_length=200, blank=True)
    state = models.CharField(max_length=10, choices=State)
    bought_wh = models.BigIntegerField(default=0)
    sold_wh = models.BigIntegerField(default=0)
    """These three follow from the current reports, and are kept for lists to sort and filter."""

    objects = TradeQuerySet.as_manager()
    current_reports: list["TradeReport"]

    class Meta:
        ordering = ["-day", "id"]
        indexes = [models.Index(fields=["tso", "day"])]
        constraints = [
            models.UniqueConstraint(
                fields=[
                    *("party", "day", "counterparty", "zone"),
                    *("retailer", "counterparty_retailer"),
                ],
                name="one_side_of_a_trade",
            ),
            models.CheckConstraint(
                condition=~Q(party=F("counterparty")), name="trade_between_two_parties"
            ),
        ]

    def __str__(self) -> str:
        about = {"other": self.counterparty, "zone": self.zone, "day": day_label(self.day)}
        return _("Trade with %(other)s in %(zone)s, %(day)s") % about

    def get_absolute_url(self) -> str:
        return reverse("trades:trade", args=[self.pk])

    @cached_property
    def report(self) -> "TradeReport | None":
        if hasattr(self, "current_reports"):
            return next(iter(self.current_reports), None)
        return self.reports.filter(is_current=True).first() if self.pk else None

    @property
    def version(self) -> int:
        return self.report.version if self.report else 0

    @property
    def counterparty_version(self) -> int:
        return self.opposite.version if self.opposite else 0

    @property
    def quarters(self) -> list[Quarter]:
        own = by_start(self.report, self.day, QUARTER_S)
        others = by_start(self.opposite.report if self.opposite else None, self.day, QUARTER_S)
        return [
            Quarter(start, own[start], other and -other, match(own[start], other))
            for start, other in others.items()
        ]


class TradeReport(DaySeries):
    """Wh that its side buys in each quarter. A sale is negative."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    trade = models.ForeignKey(Trade, models.PROTECT, related_name="reports")
    reason = models.TextField(blank=True)
    """Why staff entered it."""

    objects = VisibleToParty["TradeReport"].as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["trade"], condition=Q(is_current=True), name="one_current_trade_report"
            )
        ]

    def __str__(self) -> str:
        return _("Report %(id)d") % {"id": self.pk}


class ProductionPlan(DaySeries):
    """The mean W of each of its kind's steps, which are not quarters."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    zone = models.CharField(max_length=8)
    kind = models.CharField(max_length=20)
    reason = models.TextField(blank=True)
    """Why staff entered it."""

    objects = VisibleToParty["ProductionPlan"].as_manager()

    class Meta:
        ordering = ["-day", "party_id", "zone", "kind", "-version"]
        constraints = [
            models.UniqueConstraint(
                fields=["day", "party", "zone", "kind"],
                condition=Q(is_current=True),
                name="one_current_production_plan",
            )
        ]

    def __str__(self) -> str:
        about = {"kind": PlanKind(self.kind).label, "zone": self.zone, "day": day_label(self.day)}
        return _("%(kind)s for %(zone)s, %(day)s") % about

    def get_absolute_url(self) -> str:
        arguments = [self.day, self.party_id, self.zone, self.kind]
        return reverse("trades:production_plan", args=arguments)

    @property
    def step_s(self) -> int:
        return PlanKind(self.kind).step_s

    @property
    def energy_wh(self) -> dict[int, int | None]:
        """By the start of each hour or quarter."""
        kind = PlanKind(self.kind)
        energies = planned_wh(kind, as_optional(self.values))
        return dict(zip(day_periods(self.day, kind.period_s), energies, strict=True))

    @property
    def total_wh(self) -> int:
        return sum(filter(None, self.energy_wh.values()))
