"""What BSPs have been told, so that due work can derive what is left to tell."""

from django.db import models

from portal.activation.models.orders import Order
from portal.markets.models import Tso


class ReportedOrder(models.Model):
    """An order's latest allocation result, for a day that it lies in."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()
    watts = models.BigIntegerField()
    spans = models.JSONField()
    """Each with its start, end and price in cents."""

    class Meta:
        constraints = [models.UniqueConstraint(fields=["order", "day"], name="one_report_a_day")]

    def __str__(self) -> str:
        return f"Result of order {self.order_id}"


class ReportedAvailability(models.Model):
    """BSPs know which of their bids that ended by this time were unavailable."""

    tso = models.OneToOneField(Tso, models.PROTECT, related_name="+")
    until = models.DateTimeField()

    def __str__(self) -> str:
        return f"Availability until {self.until}"
