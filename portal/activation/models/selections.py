"""The need for balancing energy, and each period's selection of bids for it."""

from django.db import models

from portal.core.access import Visible
from portal.markets.models import Tso


class Selection(models.Model):
    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+", db_index=False)
    start = models.DateTimeField()

    objects = Visible["Selection"].as_manager()

    class Meta:
        ordering = ["-start"]
        constraints = [
            models.UniqueConstraint(fields=["tso", "start"], name="one_selection_a_period")
        ]

    def __str__(self) -> str:
        return f"Selection {self.pk}"
