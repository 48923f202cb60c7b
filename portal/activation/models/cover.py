from django.db import models

from portal.markets.models import Tso


class CoverWatch(models.Model):
    """Spares the ticks between two deadlines from adding up every BSP's bids again."""

    tso = models.OneToOneField(Tso, models.PROTECT, primary_key=True, related_name="+")
    checked_at = models.DateTimeField()
    next_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Cover checked at {self.checked_at}"
