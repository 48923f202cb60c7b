"""Time series, stored a day per row as a packed array. A change is a new version."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import date, datetime
from itertools import islice
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from django.db import models
from numpy.typing import NDArray

from portal.core.queries import batches, on_days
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
    import_id = models.BigIntegerField(null=True, db_index=True)
    previous_id = models.BigIntegerField(null=True)
    """The version that this one replaced."""
    created_at = models.DateTimeField()

    class Meta:
        abstract = True

    @property
    def values(self) -> Ints:
        return unpack(self.packed)

    @property
    def identity(self) -> tuple[object, ...]:
        """What all versions of one series and day have in common."""
        raise NotImplementedError

    def follow(self, previous: "DaySeries | None", values: Ints, stamp: "Stamp") -> None:
        """Make this the unsaved next version."""
        self.pk, self._state.adding = None, True
        self.source, self.created_at, self.import_id = stamp
        self.version = previous.version + 1 if previous else 1
        self.previous_id = previous.pk if previous else None
        self.packed = values.astype(_PACKED).tobytes()
        self.missing_quarters = int((values == MISSING).sum())

    def restore(self, quarters: NDArray[np.bool_], earlier: Self | None) -> None:
        """Put back what else is known of the quarters that an undo takes from `earlier`."""


class Stamp(NamedTuple):
    """Where a change came from, in words, and when."""

    source: str
    at: datetime
    import_id: int | None = None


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
    changes: Iterable[SeriesChange[K]], new_series: Callable[[K, date], S], stamp: Stamp
) -> None:
    """Write a version for each change that has an effect. The caller holds the TSO's lock."""
    versions = []
    for change in changes:
        if change.changed_count:
            series = new_series(change.key, change.day)
            series.day = change.day
            series.follow(change.current, change.after, stamp)
            versions.append(series)
    _save(versions)


def undo_versions(series: models.QuerySet[S], import_id: int, stamp: Stamp) -> list[S]:
    """Put back what an import replaced, except in quarters that have been changed again since."""
    written = list(series.filter(import_id=import_id))
    replaced = {
        version.pk: version
        for some in batches([version.previous_id for version in written if version.previous_id])
        for version in series.filter(pk__in=some)
    }
    days = on_days({version.day for version in written})
    current = {version.identity: version for version in series.filter(days, is_current=True)}
    versions = []
    for version in written:
        if latest := current.get(version.identity):
            earlier = replaced[version.previous_id] if version.previous_id else None
            before = earlier.values if earlier else blank(version.day)
            values = np.where(untouched := latest.values == version.values, before, latest.values)
            restored = copy(latest)
            restored.restore(untouched, earlier)
            restored.follow(latest, values, stamp)
            # A series that only the import knew must not stay behind as a day of gaps.
            restored.is_current = restored.missing_quarters < len(values)
            versions.append(restored)
    _save(versions)
    return versions


def _save(versions: list[S]) -> None:
    if versions:
        manager = type(versions[0])._default_manager
        for some in batches([version.previous_id for version in versions if version.previous_id]):
            manager.filter(pk__in=some).update(is_current=False)
        manager.bulk_create(versions, batch_size=1_000)
