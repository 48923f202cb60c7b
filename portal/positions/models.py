from decimal import Decimal

from django.db import models
from django.db.models import Q

from portal.core.access import Visible
from portal.core.series import DaySeries, total
from portal.markets.models import Tso
from portal.parties.models import Party
from settlement.money import format_mega


class Owner(models.Model):
    """Whose volumes a series holds: a BRP in a zone.

    Series point here and not at the BRP, so that an owner can be a retailer in a grid area, whose
    BRP changes over time, without a change to any stored series.
    """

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


class VolumeSeries(DaySeries):
    """Wh per quarter."""

    owner = models.ForeignKey(Owner, models.PROTECT, related_name="series")
    kind = models.CharField(max_length=20)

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

    @property
    def total_mwh(self) -> Decimal:
        return Decimal(format_mega(total(self.values)))
