"""Part of an obligation: MW that may differ from hour to hour."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from settlement.bidding.room import Use
from settlement.codes import Product
from settlement.periods import HOUR_S, periods_touched

T = TypeVar("T")
Slot = tuple[Product, str, int]
"""A product, a zone and the start of an hour."""


def runs_of(hourly: Mapping[int, T], step_s: int = HOUR_S) -> Iterator[tuple[int, int, T]]:
    """Join periods that follow each other and have the same value.

    >>> list(runs_of({0: "a", 3600: "a", 7200: "b", 14400: "b"}))
    [(0, 7200, 'a'), (7200, 10800, 'b'), (14400, 18000, 'b')]
    """
    run: tuple[int, int, T] | None = None
    for start in sorted(hourly):
        if run and run[1:] == (start, hourly[start]):
            run = run[0], start + step_s, run[2]
        else:
            if run:
                yield run
            run = start, start + step_s, hourly[start]
    if run:
        yield run


@dataclass(frozen=True, slots=True)
class Portion:
    """Only a shortfall begins or ends within an hour. All else takes the hours as wholes."""

    product: Product
    zone: str
    start: int
    end: int
    hourly_w: Mapping[int, int]
    """By the hour's start, in order."""

    @staticmethod
    def of(product: Product, zone: str, start: int, end: int, watts: Sequence[int]) -> "Portion":
        """Take one figure for all hours, or one for each. Raise ValueError for another count."""
        hours = periods_touched(start, end, HOUR_S)
        if len(watts) not in (1, len(hours)):
            raise ValueError(
                f"These are {len(watts)} figures for {len(hours)} hour(s). "
                "Give one for all hours, or one for each."
            )
        each = [*watts] * len(hours) if len(watts) == 1 else watts
        return Portion(product, zone, start, end, dict(zip(hours, each, strict=True)))

    @staticmethod
    def by_hour(product: Product, zone: str, hourly_w: Mapping[int, int]) -> "Portion":
        hours = sorted(hourly_w)
        return Portion(product, zone, hours[0], hours[-1] + HOUR_S, {h: hourly_w[h] for h in hours})

    def changed(self, watts_of: Callable[[int, int], int]) -> "Portion | None":
        """Give each hour what `watts_of` makes of it and its W. Hours without any are left out."""
        kept = {h: new for h, w in self.hourly_w.items() if (new := watts_of(h, w)) > 0}
        if not kept:
            return None
        start, end = max(self.start, min(kept)), min(self.end, max(kept) + HOUR_S)
        return Portion(self.product, self.zone, start, end, kept)

    def slot(self, hour: int) -> Slot:
        return self.product, self.zone, hour

    def uses(self, zone: str = "") -> list[Use]:
        return [Use(self.product, zone or self.zone, *run) for run in runs_of(self.hourly_w)]
