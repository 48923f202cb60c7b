"""What messages call companies and their resources."""

from django.db import models

from portal.core.access import VisibleToParty
from portal.markets.models import Tso
from portal.parties.models import Party
from portal.resources.models import Group


class MessageCode(models.Model):
    tso = models.ForeignKey(Tso, models.PROTECT, related_name="+")
    party = models.ForeignKey(Party, models.PROTECT, related_name="+")
    group = models.ForeignKey(Group, models.PROTECT, null=True, related_name="+")
    """Empty for the company's own code."""
    scheme = models.CharField(max_length=3)
    value = models.CharField(max_length=60)

    objects = VisibleToParty["MessageCode"].as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.scheme} {self.value}"
