"""A gap in a day's inputs, and the key by which its series is known."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from portal.core.formatting import spans_label
from portal.markets.prices import PriceKey
from settlement.billing.sums import LineSum
from settlement.lines import Line
from settlement.periods import QUARTER_S, day_periods, delivery_day

PRICE, RESULT, ENERGY = "price", "result", "energy"
"""A published figure, the outcome of the regulation, and the BRPs' energy."""


class GapKey(NamedTuple):
    sort: str
    parts: tuple[str, ...]

    def __str__(self) -> str:
        return ":".join((self.sort, *self.parts)).rstrip(":")

    @staticmethod
    def of(sort: str, *parts: object) -> str:
        return str(GapKey(sort, tuple(map(str, parts))))

    @staticmethod
    def read(text: str) -> "GapKey":
        sort, *parts = text.split(":")
        return GapKey(sort, tuple(parts))

    @property
    def price_key(self) -> PriceKey:
        return PriceKey(*self.parts)


@dataclass(frozen=True, slots=True, kw_only=True)
class Gap:
    key: str
    zone: str
    what: str
    starts: list[int]
    effect: str = ""
    owed_by: str = ""
    url: str = ""
    remedy: str = ""
    """What closes it, where no estimate can."""
    party_ids: tuple[int, ...] | None = None
    """The parties that it touches. None for a price, which touches all in its zone."""
    kinds: tuple[str, ...] = ()
    """Those of the energy that is missing."""

    @property
    def when(self) -> str:
        return when_label(self.starts)

    def __str__(self) -> str:
        return f"{self.what}, {self.zone}: {self.when}"

    def stored(self) -> dict[str, Any]:
        return asdict(self) | {"when": self.when}


@dataclass(frozen=True, slots=True)
class Estimated:
    """The part of a gap in which an estimate stands."""

    gap: Gap
    estimate_ids: tuple[int, ...]
    method: str
    reason: str

    def stored(self) -> dict[str, Any]:
        own = {"estimate_ids": self.estimate_ids, "method": self.method, "reason": self.reason}
        return self.gap.stored() | own


def when_label(starts: list[int]) -> str:
    is_whole = len(starts) == len(day_periods(delivery_day(starts[0])))
    return _("all day") if is_whole else spans_label(starts, QUARTER_S)


def gap_where(day: date, missing: NDArray[np.bool_], **fields: Any) -> list[Gap]:
    starts = np.array(day_periods(day))[missing].tolist()
    return [Gap(starts=starts, **fields)] if starts else []


def touching(
    gaps: Iterable[dict[str, Any]], party_id: int, lines: Iterable[Line | LineSum]
) -> list[dict[str, Any]]:
    """Return those of a run's gaps or estimates that are a party's own, or its zones' prices."""
    zones = {line.zone for line in lines}

    def touches(gap: dict[str, Any]) -> bool:
        # Older runs name at most one party.
        named = [gap["party_id"]] if gap.get("party_id") else gap.get("party_ids")
        return gap["zone"] in zones if named is None else party_id in named

    return list(filter(touches, gaps))
