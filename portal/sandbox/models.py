from datetime import timedelta

from django.db import models

from portal.core.jobs import Job


class Sandbox(Job):
    """The one row that makes a database a demo. It holds the clock's offset."""

    class State(models.TextChoices):
        BUILDING = "building"
        RESETTING = "resetting"
        MOVING = "moving"
        READY = "ready"

    task_name = "portal.sandbox.tasks.work"
    working_states = (State.BUILDING, State.RESETTING, State.MOVING)

    is_empty = models.BooleanField()
    offset = models.DurationField(default=timedelta)
    target = models.DateTimeField(null=True)
    """Where the clock is being moved to."""
    fed_until = models.DateField(null=True)
    """The last delivery day whose synthetic data has arrived."""
    bid_until = models.DateField(null=True)
    """The last delivery day that has its day-ahead prices and simulated energy bids."""

    def __str__(self) -> str:
        return "Sandbox"


def clock_offset() -> timedelta:
    return Sandbox.objects.values_list("offset", flat=True).first() or timedelta()


class Mail(models.Model):
    to = models.CharField(max_length=254)
    subject = models.TextField()
    body = models.TextField()
    at = models.DateTimeField()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.subject
