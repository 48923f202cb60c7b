from datetime import date
from decimal import Decimal
from typing import Self

import numpy as np
from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from numpy.typing import NDArray

from portal.core.access import Actor, Visible
from portal.core.dated import Dated, DatedForParty
from portal.core.series import DaySeries, total
from portal.markets.models import DataProvider, GridArea, Tso
from portal.parties.models import Party
from settlement.codes import EnergyKind
from settlement.money import format_mega

METERED = (EnergyKind.PRODUCTION, EnergyKind.CONSUMPTION)
"""Meters give a value for every quarter; trades and plans need not."""
SIDES = [(kind.value, kind.label) for kind in METERED]


class EnergySeries(DaySeries):
    """Wh per quarter, of which staff may have estimated some."""

    kind = models.CharField(max_length=20)
    estimated = models.BinaryField(default=b"")
    """The numbers of the estimated quarters, a byte each."""
    estimate_note = models.TextField(default="", blank=True)
    """Where the estimate was taken from, and why. Empty when no quarter is estimated."""

    class Meta:
        abstract = True

    @property
    def total_mwh(self) -> Decimal:
        return Decimal(format_mega(total(self.values)))

    @property
    def is_estimated(self) -> NDArray[np.bool_]:
        marks = np.zeros(len(self.values), dtype=np.bool_)
        marks[list(bytes(self.estimated))] = True
        return marks

    @property
    def estimated_quarters(self) -> int:
        return len(self.estimated)

    @property
    def state(self) -> str:
        if self.estimated_quarters:
            return "estimated"
        return "part" if self.missing_quarters and self.kind not in TRADED else "complete"

    def mark_estimated(self, marks: NDArray[np.bool_], note: str) -> None:
        self.estimated = bytes(np.flatnonzero(marks).tolist())
        self.estimate_note = note if self.estimated else ""

    def restore(self, quarters: NDArray[np.bool_], earlier: Self | None) -> None:
        marks = np.where(quarters, earlier.is_estimated if earlier else False, self.is_estimated)
        self.mark_estimated(marks, self.estimate_note or (earlier.estimate_note if earlier else ""))


TRADED = (EnergyKind.PURCHASE, EnergyKind.SALE)
SERIES_STATES = [
    ("complete", _("Complete")),
    ("part", _("Incomplete")),
    ("estimated", _("Estimated")),
]


class Owner(models.Model):
    """Whose imported volumes a series holds: a BRP in a zone."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    brp = models.ForeignKey(Party, models.PROTECT, related_name="+")
    zone = models.CharField(max_length=8)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["brp", "zone"], name="one_owner_a_zone")]

    def __str__(self) -> str:
        return f"{self.brp.name} in {self.zone}"


class VolumeQuerySet(Visible["VolumeSeries"]):
    tso_field = "owner__tso_id"
    party_field = "owner__brp_id"


class VolumeSeries(EnergySeries):
    """What staff import or type for a BRP as a whole."""

    owner = models.ForeignKey(Owner, models.PROTECT, related_name="series")

    objects = VolumeQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["day", "owner", "kind"],
                condition=Q(is_current=True),
                name="one_current_volume_series",
            )
        ]

    def __str__(self) -> str:
        return f"{self.kind} {self.day}"

    @property
    def identity(self) -> tuple[object, ...]:
        return self.day, self.owner_id, self.kind


class Supply(models.Model):
    """A retailer's production or consumption in a grid area. Its BRP changes over time."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    area = models.ForeignKey(GridArea, models.PROTECT, related_name="+")
    retailer = models.CharField(max_length=200)
    likeness = models.TextField()
    """The name without case and spacing, so that two spellings are one retailer."""
    side = models.CharField(max_length=20, choices=SIDES)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["area", "likeness", "side"], name="one_supply_a_side")
        ]

    def __str__(self) -> str:
        return _("%(retailer)s in %(area)s") % {"retailer": self.retailer, "area": self.area.code}

    @property
    def place(self) -> tuple[object, ...]:
        return self.area_id, self.likeness, self.side


class Responsibility(Dated):
    """POS-1: the days on which a supply lies in a BRP's balance. Those of one never overlap."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    supply = models.ForeignKey(Supply, models.PROTECT, related_name="responsibilities")

    objects = DatedForParty["Responsibility"].as_manager()

    def __str__(self) -> str:
        return f"{self.supply}, {self.supply.get_side_display().lower()}"

    def get_absolute_url(self) -> str:
        return reverse("positions:retailer", args=[self.pk])


class TradingAccount(models.Model):
    """A BRP's trades in one zone, on one market of one exchange."""

    class Market(models.TextChoices):
        DAY_AHEAD = "day_ahead", _("day-ahead")
        INTRADAY = "intraday", _("intraday")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    zone = models.CharField(max_length=8)
    exchange = models.ForeignKey(DataProvider, models.PROTECT, related_name="+")
    market = models.CharField(max_length=12, choices=Market)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["party", "zone", "exchange", "market"], name="one_trading_account"
            )
        ]

    def __str__(self) -> str:
        return f"{self.party} in {self.zone}, {self.exchange} {self.get_market_display()}"

    @property
    def place(self) -> tuple[object, ...]:
        return self.party_id, self.zone, self.exchange_id, self.market


def responsible_on_its_day() -> models.QuerySet[Responsibility]:
    """For a subquery of delivered series."""
    lasts = Q(last_day=None) | Q(last_day__gte=OuterRef("day"))
    return Responsibility.objects.filter(
        lasts, supply=OuterRef("supply"), first_day__lte=OuterRef("day")
    )


class DeliveredQuerySet(Visible["DeliveredSeries"]):
    def visible_to(self, actor: Actor) -> Self:
        """A BRP sees a retailer's figures of its own days alone."""
        found = self.filter(tso=actor.tso_id)
        return found if actor.is_staff else found.of_party(actor.party_id or 0)

    def of_party(self, party_id: int) -> Self:
        own = responsible_on_its_day().filter(party=party_id)
        return self.filter(Q(account__party=party_id) | Exists(own))

    def without_brp(self) -> Self:
        return self.filter(~Exists(responsible_on_its_day()), account=None)

    def current(self, tso_id: int, *days: Q | date) -> Self:
        when = (Q(day=day) if isinstance(day, date) else day for day in days)
        return self.filter(*when, tso=tso_id, is_current=True)


class DeliveredSeries(EnergySeries):
    """Meter data or a grid-area imbalance of a supply, or the trades of an account."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    supply = models.ForeignKey(Supply, models.PROTECT, null=True, related_name="series")
    account = models.ForeignKey(TradingAccount, models.PROTECT, null=True, related_name="series")
    provider = models.ForeignKey(DataProvider, models.PROTECT, null=True, related_name="+")
    """The one that delivered this day's figures, which no other provider may replace."""

    objects = DeliveredQuerySet.as_manager()

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(supply=None) ^ Q(account=None), name="series_of_supply_or_account"
            ),
            *(
                models.UniqueConstraint(
                    fields=["day", holder, "kind"],
                    condition=Q(is_current=True),
                    name=f"one_current_series_of_{holder}",
                )
                for holder in ("supply", "account")
            ),
        ]
        indexes = [models.Index(fields=["tso", "day"])]

    def __str__(self) -> str:
        return f"{EnergyKind(self.kind).label}: {self.holder}"

    def get_absolute_url(self) -> str:
        return reverse("positions:series", args=[self.pk])

    @property
    def holder(self) -> Supply | TradingAccount:
        holder = self.supply or self.account
        assert holder is not None
        return holder

    @property
    def identity(self) -> tuple[object, ...]:
        return self.day, self.supply_id, self.account_id, self.kind

    def restore(self, quarters: NDArray[np.bool_], earlier: Self | None) -> None:
        super().restore(quarters, earlier)
        if earlier and quarters.all():
            self.provider_id = earlier.provider_id


class Addition(Dated):
    """Staff's word that a BRP's imported volumes are other energy than its delivered series."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    zone = models.CharField(max_length=8)
    kind = models.CharField(max_length=20)
    reason = models.TextField()

    objects = DatedForParty["Addition"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return _("%(kind)s of %(party)s in %(zone)s") % {
            "kind": EnergyKind(self.kind).label,
            "party": self.party,
            "zone": self.zone,
        }
