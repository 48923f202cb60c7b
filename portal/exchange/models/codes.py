"""What messages call companies and their resources."""

from django.db import models
from django.db.models import Q

from portal.core.access import VisibleToParty
from portal.markets.models import Tso
from portal.parties.models import Party
from portal.resources.models import Group
from settlement.cim.codes import Coded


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
        constraints = [
            models.UniqueConstraint(
                fields=["tso", "scheme", "value"],
                condition=Q(group=None),
                name="one_company_a_message_code",
            )
        ]

    def __str__(self) -> str:
        return str(self.coded)

    @property
    def coded(self) -> Coded:
        return Coded(self.scheme, self.value)
