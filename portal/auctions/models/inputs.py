"""What staff give an auction: demand, borders and exchange rates."""

from django.db import models
from django.db.models import Q

from portal.core.access import VisibleToMarket
from portal.core.series import DaySeries
from portal.markets.models import Tso


class _Keyed(models.Model):
    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    market = models.CharField(max_length=12)
    kind = models.CharField(max_length=12)
    zone = models.CharField(max_length=8)
    product = models.CharField(max_length=12, blank=True)
    to_zone = models.CharField(max_length=8, blank=True)

    class Meta:
        abstract = True

    @property
    def key_parts(self) -> tuple[str, str, str, str, str]:
        return self.market, self.kind, self.zone, self.product, self.to_zone


class StandingInput(_Keyed):
    """Holds from `first_day`, until one with a later first day."""

    first_day = models.DateField()
    hourly = models.JSONField()
    """A figure or null for each of the clock's 24 hours."""
    created_at = models.DateTimeField()

    objects = VisibleToMarket["StandingInput"].as_manager()

    class Meta:
        ordering = ["first_day", "id"]
        indexes = [models.Index(fields=["tso", "market"])]

    def __str__(self) -> str:
        return f"{' '.join(self.key_parts)} from {self.first_day}"


class InputSeries(_Keyed, DaySeries):
    """One day's departures from the standing figures."""

    objects = VisibleToMarket["InputSeries"].as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["tso", "day", "market", "kind", "zone", "product", "to_zone"],
                condition=Q(is_current=True),
                name="one_current_input_series",
            )
        ]
        indexes = [models.Index(fields=["tso", "day"])]

    def __str__(self) -> str:
        return f"{' '.join(self.key_parts)} on {self.day}"

    @property
    def identity(self) -> tuple[object, ...]:
        return self.day, *self.key_parts


class ExchangeRate(models.Model):
    """BID-3. It holds for its delivery day alone."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()
    currency = models.CharField(max_length=3)
    per_euro_millionths = models.BigIntegerField()

    objects = VisibleToMarket["ExchangeRate"].as_manager()

    class Meta:
        ordering = ["-day"]
        constraints = [
            models.UniqueConstraint(fields=["tso", "day", "currency"], name="one_rate_a_day")
        ]

    def __str__(self) -> str:
        return f"{self.currency} on {self.day}"
