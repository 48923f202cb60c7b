from django.db import models

from portal.core.models import Import
from portal.markets.models import Tso


class Closure(models.Model):
    """Staff have declared that the TSO's opening data is complete."""

    tso = models.OneToOneField(Tso, models.PROTECT, primary_key=True, related_name="+")
    closed_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Loading closed for TSO {self.tso_id}"


class Receipt(models.Model):
    """What an import of opening data added, so that it can be undone."""

    upload = models.OneToOneField(Import, models.CASCADE, primary_key=True, related_name="+")
    added = models.JSONField()
    """The ids of its deposits, obligations and invoices, and its first number, by sheet."""

    def __str__(self) -> str:
        return f"Receipt of import {self.upload_id}"
