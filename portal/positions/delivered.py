"""Delivered series: how they are stored, and summed for the BRPs who were responsible."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
from django.db.models import Q

from portal.core.queries import batches, on_days
from portal.core.series import MISSING, SeriesChange, Stamp, unpack
from portal.positions.models import DeliveredSeries, Responsibility, Supply, TradingAccount
from portal.positions.versions import store_versions
from settlement.codes import EnergyKind
from settlement.money import Ints, format_mega

Holder = Supply | TradingAccount
Sums = dict[tuple[str, str, str], Ints]
"""Wh per quarter, by a BRP's name, a zone and a kind."""


@dataclass(frozen=True, slots=True)
class Feed:
    """What the days of one delivered series have in common. Its holder may be unsaved."""

    kind: EnergyKind
    place: tuple[object, ...]
    holder: Holder = field(compare=False)

    @staticmethod
    def of(holder: Holder, kind: str) -> "Feed":
        return Feed(EnergyKind(kind), holder.place, holder)

    @property
    def full_label(self) -> str:
        return f"{self.holder}, {self.kind.label.lower()}"

    @property
    def ids(self) -> tuple[int | None, int | None]:
        """Those of its supply and of its account."""
        pk = self.holder.pk
        return (pk, None) if isinstance(self.holder, Supply) else (None, pk)

    def format(self, wh: int) -> str:
        return format_mega(wh)


def stored_series(
    tso_id: int, feeds: Iterable[Feed], days: Collection[date]
) -> dict[tuple[Feed, date], DeliveredSeries]:
    """Return the current versions of these feeds on these days."""
    known = {(*feed.ids, feed.kind.value): feed for feed in feeds if feed.holder.pk}
    current = DeliveredSeries.objects.current(tso_id, on_days(days))
    return {
        (feed, series.day): series
        for place, name in enumerate(("supply__in", "account__in"))
        for some in batches(sorted({feed.ids[place] or 0 for feed in known.values()} - {0}))
        for series in current.filter(**{name: some})
        if (feed := known.get((series.supply_id, series.account_id, series.kind)))
    }


def store_delivered(
    tso_id: int,
    changes: Sequence[SeriesChange[Feed]],
    stamp: Stamp,
    *,
    provider_id: int | None = None,
    estimates: Mapping[Feed, str] | None = None,
) -> None:
    """The caller holds the TSO's lock. What staff correct stays its provider's."""
    new: dict[Any, dict[object, Holder]] = defaultdict(dict)
    for change in changes:
        if (holder := change.key.holder).pk is None:
            new[type(holder)][holder.place] = holder
    for model, holders in new.items():
        model.objects.bulk_create(holders.values(), batch_size=1_000)

    def new_series(change: SeriesChange[Feed]) -> DeliveredSeries:
        supply_id, account_id = change.key.ids
        return DeliveredSeries(
            tso_id=tso_id,
            supply_id=supply_id,
            account_id=account_id,
            kind=change.key.kind,
            provider_id=provider_id or getattr(change.current, "provider_id", None),
        )

    store_versions(changes, new_series, stamp, estimates)


def delivered_sums(tso_id: int, day: date, party_id: int | None = None) -> Sums:
    """POS-1: a series without a BRP counts for nobody. A quarter that none gives is missing."""
    whose = Q(party=party_id) if party_id else Q()
    held = Responsibility.objects.filter(whose, tso=tso_id).on(day)
    accounts = TradingAccount.objects.filter(whose, tso=tso_id)
    of_supply, of_account = (
        {pk: (name, zone) for pk, name, zone in rows}
        for rows in (
            held.values_list("supply", "party__name", "supply__area__zone"),
            accounts.values_list("pk", "party__name", "zone"),
        )
    )
    series = DeliveredSeries.objects.current(tso_id, day)
    series = series.of_party(party_id) if party_id else series
    parts: dict[tuple[str, str, str], list[bytes | memoryview]] = defaultdict(list)
    for supply, account, kind, packed in series.values_list("supply", "account", "kind", "packed"):
        if balance := of_supply.get(supply) or of_account.get(account):
            parts[*balance, kind].append(packed)
    return {key: _sum(parts[key]) for key in sorted(parts)}


def _sum(packed: list[bytes | memoryview]) -> Ints:
    wh = unpack(b"".join(packed)).reshape(len(packed), -1)
    given = wh != MISSING
    return np.where(given.any(axis=0), wh.sum(axis=0, where=given), MISSING)
