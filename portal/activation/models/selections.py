"""The need for balancing energy, and each period's selection of bids for it."""

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.core.access import Visible
from portal.core.formatting import date_label, span_label
from portal.core.series import DaySeries
from portal.markets.models import Tso
from settlement.activation.selecting.rows import BorderResult, ZoneResult
from settlement.periods import delivery_day, to_instant


class NeedSeries(DaySeries):
    """A day of a zone's need, up being positive, or of the capacity from it to `to_zone`."""

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    zone = models.CharField(max_length=8)
    to_zone = models.CharField(max_length=8, blank=True)

    objects = Visible["NeedSeries"].as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["day", "tso", "zone", "to_zone"],
                condition=Q(is_current=True),
                name="one_current_need_series",
            )
        ]
        indexes = [models.Index(fields=["tso", "day"])]

    def __str__(self) -> str:
        return f"{self.zone} {self.to_zone} on {self.day}"

    @property
    def identity(self) -> tuple[object, ...]:
        return self.day, self.zone, self.to_zone


class Selection(models.Model):
    """What became of one period's need. It is written once, with its orders."""

    class State(models.TextChoices):
        MET = "met", _("Need met")
        UNMET = "unmet", _("Need not met")
        LATE = "late", _("Too late")
        FAILED = "failed", _("Failed")

    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    start = models.DateTimeField()
    end = models.DateTimeField()
    rulebook = models.CharField(max_length=20)
    state = models.CharField(max_length=6, choices=State)
    selected_at = models.DateTimeField()
    zone_rows = models.JSONField(default=list)
    border_rows = models.JSONField(default=list)
    bid_count = models.PositiveIntegerField(default=0)
    order_count = models.PositiveIntegerField(default=0)
    is_proven = models.BooleanField(default=True)
    """False where the time limit ended the search."""
    failure = models.TextField(blank=True)

    objects = Visible["Selection"].as_manager()

    class Meta:
        ordering = ["-start"]
        constraints = [
            models.UniqueConstraint(fields=["tso", "start"], name="one_selection_a_period")
        ]

    def __str__(self) -> str:
        start = to_instant(self.start)
        return gettext("Selection for %(day)s %(period)s") % {
            "day": date_label(delivery_day(start)),
            "period": span_label(start, to_instant(self.end)),
        }

    def get_absolute_url(self) -> str:
        return reverse("activation:selection", args=[self.pk])

    @property
    def has_result(self) -> bool:
        return self.state in (self.State.MET, self.State.UNMET)

    @property
    def zones(self) -> list[ZoneResult]:
        return [ZoneResult(*row) for row in self.zone_rows]

    @property
    def borders(self) -> list[BorderResult]:
        return [BorderResult(*row) for row in self.border_rows]

    @property
    def areas_label(self) -> str:
        return ", ".join(dict.fromkeys(zone.area for zone in self.zones if zone.area))

    @property
    def up_w(self) -> int:
        return sum(zone.up_w for zone in self.zones)

    @property
    def down_w(self) -> int:
        return sum(zone.down_w for zone in self.zones)

    @property
    def unmet_w(self) -> int:
        return sum(abs(zone.unmet_w) for zone in self.zones)


class SelectionFiles(models.Model):
    """What the engine was given and what it answered, apart so that lists stay light."""

    selection = models.OneToOneField(
        Selection, models.PROTECT, primary_key=True, related_name="files"
    )
    folder_zip = models.BinaryField()
    result_zip = models.BinaryField()
    bars = models.JSONField(default=dict)
    """Why each unavailable bid was so, in words, by its id."""

    def __str__(self) -> str:
        return f"Files of selection {self.pk}"
