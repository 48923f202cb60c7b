"""Time series, stored a day per row as a packed array. A change is a new version."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import islice
from typing import Generic, Protocol, TypeVar

import numpy as np
from django.db import models
from numpy.typing import NDArray

from portal.core.queries import batches
from settlement.money import Ints
from settlement.periods import clock_label, day_periods

MISSING = np.iinfo(np.int64).min
_PACKED = np.dtype("<i8")
_CHANGES_IN_HISTORY = 50


class SeriesKey(Protocol):
    """What tells one day's series apart. It must be hashable."""

    @property
    def full_label(self) -> str: ...

    def format(self, stored: int, /) -> str: ...


K = TypeVar("K", bound=SeriesKey)


class DaySeries(models.Model):
    day = models.DateField()
    version = models.PositiveIntegerField()
    is_current = models.BooleanField(default=True)
    packed = models.BinaryField()
    """One little-endian int64 per quarter; the smallest int64 stands for a missing value."""
    missing_quarters = models.PositiveSmallIntegerField()
    source = models.CharField(max_length=300)
    created_at = models.DateTimeField()

    class Meta:
        abstract = True

    @property
    def values(self) -> Ints:
        return unpack(self.packed)


def unpack(packed: bytes | memoryview) -> Ints:
    return np.frombuffer(packed, dtype=_PACKED)


def blank(day: date) -> Ints:
    return np.full(len(day_periods(day)), MISSING, dtype=np.int64)


def total(values: Ints) -> int:
    return int(values[values != MISSING].sum())


def as_optional(values: Ints) -> list[int | None]:
    return [None if value == MISSING else value for value in values.tolist()]


@dataclass(slots=True)
class Patch:
    """New values for the quarters that `covered` marks. A covered `MISSING` clears a value."""

    values: Ints
    covered: NDArray[np.bool_]

    @staticmethod
    def empty(day: date) -> "Patch":
        values = blank(day)
        return Patch(values, np.zeros(len(values), dtype=np.bool_))

    @staticmethod
    def whole_day(day: date, values: Sequence[int | None]) -> "Patch":
        """Take a value per quarter, or per hour to be repeated in its quarters."""
        array = np.array([MISSING if value is None else value for value in values], dtype=np.int64)
        array = np.repeat(array, len(day_periods(day)) // len(values))
        return Patch(array, np.ones(len(array), dtype=np.bool_))


@dataclass(frozen=True, slots=True)
class SeriesChange(Generic[K]):
    key: K
    day: date
    current: DaySeries | None
    before: Ints
    after: Ints
    covered: NDArray[np.bool_]

    @property
    def replaced(self) -> NDArray[np.bool_]:
        return np.asarray((self.before != MISSING) & (self.after != self.before))

    @property
    def counts(self) -> tuple[int, int, int]:
        """How many quarters are added, replaced, and given again as they were."""
        replaced = int(self.replaced.sum())
        known = int((self.covered & (self.before != MISSING)).sum())
        return self.changed_count - replaced, replaced, known - replaced

    @property
    def changed_count(self) -> int:
        return int(np.count_nonzero(self.before != self.after))

    def differences(self, where: NDArray[np.bool_] | None = None) -> Iterator[tuple[str, str, str]]:
        """Yield the time, old text and new text of each changed quarter, or of those marked."""
        starts = day_periods(self.day)
        for position in np.flatnonzero(self.before != self.after if where is None else where):
            before, after = (
                "" if value == MISSING else self.key.format(int(value))
                for value in (self.before[position], self.after[position])
            )
            yield clock_label(starts[position]), before, after


def plan_changes(
    patches: Mapping[tuple[K, date], Patch], current: Mapping[tuple[K, date], DaySeries]
) -> list[SeriesChange[K]]:
    changes = []
    for (key, day), patch in patches.items():
        series = current.get((key, day))
        before = series.values if series else blank(day)
        after = np.where(patch.covered, patch.values, before)
        changes.append(SeriesChange(key, day, series, before, after, patch.covered))
    return changes


def describe_changes(changes: Iterable[SeriesChange[K]]) -> dict[str, tuple[str, str]]:
    """Return the first changed quarters as the history lists them."""
    described = (
        (f"{change.key.full_label} {time}", (before, after))
        for change in changes
        for time, before, after in change.differences()
    )
    return dict(islice(described, _CHANGES_IN_HISTORY))


S = TypeVar("S", bound=DaySeries)


def store_changes(
    changes: Iterable[SeriesChange[K]],
    new_series: Callable[[K, date], S],
    *,
    source: str,
    now: datetime,
) -> None:
    """Write a version for each change that has an effect. The caller holds the TSO's lock."""
    versions, superseded = [], []
    for change in changes:
        if change.changed_count:
            series = new_series(change.key, change.day)
            series.day, series.source, series.created_at = change.day, source, now
            series.version = change.current.version + 1 if change.current else 1
            series.packed = change.after.astype(_PACKED).tobytes()
            series.missing_quarters = int((change.after == MISSING).sum())
            versions.append(series)
            superseded += [change.current.pk] if change.current else []
    if versions:
        manager = type(versions[0])._default_manager
        for some in batches(superseded):
            manager.filter(pk__in=some).update(is_current=False)
        manager.bulk_create(versions, batch_size=1_000)
