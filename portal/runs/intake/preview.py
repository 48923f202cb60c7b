"""Changes of any kind, summed up as an import's preview lists them."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.core.formatting import grouped, moment_label
from portal.core.imports.plans import ChangePreview, Replacement
from portal.core.imports.tally import ChangeTally
from portal.core.series import SeriesChange, total
from portal.markets.prices import PriceKey
from portal.positions.volumes import VolumeKey
from portal.runs.intake.slots import BY_ACTIVATION, SlotChange
from settlement.basis.write import format_row
from settlement.money import format_mega
from settlement.periods import delivery_day, to_utc

FILE_LABELS = {
    "day_ahead": gettext_lazy("Day-ahead prices"),
    "regulation": gettext_lazy("Regulation and imbalance prices"),
    "mari": gettext_lazy("MARI results"),
    "capacity_prices": gettext_lazy("Capacity prices"),
    "frequency": gettext_lazy("Frequency"),
    "events": gettext_lazy("Events"),
    "activations": gettext_lazy("Activations"),
    "deliveries": gettext_lazy("Deliveries"),
    "price_areas": gettext_lazy("Price areas"),
    "awards": gettext_lazy("Awards"),
    "buybacks": gettext_lazy("Buybacks"),
    "transfers": gettext_lazy("Transfers"),
    "availability": gettext_lazy("Availability"),
    "fcr_plans": gettext_lazy("FCR plans"),
}


class Tally(ChangeTally):
    def __init__(self) -> None:
        super().__init__()
        self._totals_wh: dict[tuple[str, str], int] = {}

    def count(
        self, what: str, where: str, day: date, added: int, replaced: int, repeated: int
    ) -> None:
        super().count(str(FILE_LABELS.get(what, what)), where, day, added, replaced, repeated)

    def add_prices(self, changes: Iterable[SeriesChange[PriceKey]]) -> None:
        for change in changes:
            # Capacity prices are hourly to whoever reads the preview.
            per_value = 4 if change.key.product else 1
            self.count(
                change.key.file,
                change.key.zone,
                change.day,
                *(n // per_value for n in change.counts),
            )
            self.note_replaced(change)

    def add_volumes(self, changes: Iterable[SeriesChange[VolumeKey]]) -> None:
        for change in changes:
            key = (change.key.kind.label, f"{change.key.brp}, {change.key.zone}")
            self.count(*key, change.day, *change.counts)
            self._totals_wh[key] = self._totals_wh.get(key, 0) + total(change.after[change.covered])
            self.note_replaced(change)

    def add_reserves(self, changes: Iterable[SlotChange]) -> None:
        for change in changes:
            row = change.rows[0]
            where = getattr(row, "zone", None) or getattr(row, "from_zone", "")
            replaced = bool(change.current) and change.has_effect
            counts = (not change.current, replaced, not change.has_effect)
            self.count(
                change.file.name,
                where,
                delivery_day(row.start),
                *(n * len(change.rows) for n in counts),
            )
            if replaced:
                self._replacements.append(_replaced_rows(change))

    def changes(self) -> list[ChangePreview]:
        for key, wh in self._totals_wh.items():
            self._rows[key]["total"] = _("%(mwh)s MWh") % {"mwh": grouped(format_mega(wh))}
        return super().changes()


def _replaced_rows(change: SlotChange) -> Iterator[Replacement]:
    file, row = change.file, change.rows[0]
    names = [column.name for column in file.columns]
    shown = [column.name for column in file.value_columns]
    shown += ["start", "end"] if file.name in BY_ACTIVATION else []

    def describe(table: list[Any]) -> str:
        cells = (dict(zip(names, format_row(file, each), strict=True)) for each in table)
        return "; ".join(sorted(" ".join(c[name] for name in shown if c[name]) for c in cells))

    yield Replacement(
        what=" ".join([file.name, *(getattr(row, name) for name in file.key)]),
        when=moment_label(to_utc(row.start)),
        before=describe(change.old_rows),
        after=describe(change.rows),
    )
