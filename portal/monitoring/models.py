"""Ticks serve every TSO, so their records name none. Their times are real, not the market's."""

from django.db import models

from portal.markets.models import Tso


class Tick(models.Model):
    """The one row that tells of the latest tick."""

    ended_at = models.DateTimeField()
    duration_ms = models.PositiveBigIntegerField()

    def __str__(self) -> str:
        return f"Tick at {self.ended_at}"


class FailingWork(models.Model):
    """A kind of due work that failed in the latest tick."""

    name = models.CharField(max_length=200, unique=True)
    error = models.CharField(max_length=200)
    """The exception's class. Its text may concern another TSO, and is for the log alone."""
    since = models.DateTimeField()
    count = models.PositiveIntegerField(default=1)

    def __str__(self) -> str:
        return self.name


class SeenWork(models.Model):
    """What staff have marked as seen, so that it is no longer a to-do."""

    tso = models.OneToOneField(Tso, models.CASCADE, related_name="+")
    marks = models.JSONField(default=list)

    def __str__(self) -> str:
        return f"Work seen by TSO {self.tso_id}"
