from collections.abc import Callable, Collection
from typing import TypeVar

from django.db import models
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from portal.core.refusals import Refused

M = TypeVar("M", bound=models.Model)


def approve_each(records: QuerySet[M], ids: Collection[int], approve: Callable[[M], M]) -> list[M]:
    """For the inside of one transaction. A refusal names its record, and undoes the others."""
    approved = []
    for pk in sorted(set(ids)):
        record = records.get(pk=pk)
        try:
            approved.append(approve(record))
        except Refused as refusal:
            message = _("Nothing was approved. %(what)s: %(why)s")
            message %= {"what": record, "why": refusal.message}
            raise Refused(refusal.rule, message, field="ids") from refusal
    return approved
