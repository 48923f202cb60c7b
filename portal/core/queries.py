"""Ways around the limit on how many values one query may list."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import TypeVar

from django.db.models import Q

T = TypeVar("T")

_VALUES_PER_QUERY = 5_000


def batches(values: Sequence[T]) -> Iterator[Sequence[T]]:
    for first in range(0, len(values), _VALUES_PER_QUERY):
        yield values[first : first + _VALUES_PER_QUERY]


def on_days(days: Collection[date]) -> Q:
    """Select these days, or of very many their whole span."""
    if len(days) > _VALUES_PER_QUERY:
        return Q(day__range=(min(days), max(days)))
    return Q(day__in=list(days))
