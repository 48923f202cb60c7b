"""What a delivery's preview says. A provider is told nothing that it did not send itself."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core.formatting import grouped
from portal.core.imports.plans import ChangePreview, FilePreview, Link, Preview, Replacement
from portal.core.imports.tally import ChangeTally
from portal.core.queries import on_days
from portal.core.series import SeriesChange, total, unpack
from portal.markets.models import MarketDay
from portal.positions.delivered import Feed, Holder
from portal.positions.lacking.finding import list_url, some_of
from portal.positions.models import Addition, DeliveredSeries, Responsibility, Supply
from portal.positions.volumes import current_series
from settlement.codes import EnergyKind
from settlement.faults import Report
from settlement.money import format_mega

Changes = list[SeriesChange[Feed]]


class Balances:
    """Whose balance each holder lies in on the given days."""

    def __init__(self, tso_id: int, days: Collection[date]) -> None:
        self._held: dict[int, list[tuple[int, date, date | None]]] = defaultdict(list)
        held = Responsibility.objects.filter(tso=tso_id).during(min(days), max(days))
        for row in held.values_list("supply", "party", "first_day", "last_day"):
            self._held[row[0]].append(row[1:])

    def brp_of(self, holder: Holder, day: date) -> int | None:
        if not isinstance(holder, Supply):
            return holder.party_id
        held = self._held.get(holder.pk, ())
        return next((brp for brp, first, last in held if first <= day <= (last or day)), None)


def preview(
    tso_id: int,
    files: list[FilePreview],
    changes: Changes,
    balances: Balances,
    report: Report,
    *,
    is_for_staff: bool,
) -> Preview:
    effective = [change for change in changes if change.changed_count]
    days = sorted({change.day for change in effective})
    rows, replacements = _tally(changes)
    to_accept = [*_new_retailers(effective), *_shared_imbalances(tso_id, effective)]
    consequences, links = [], []
    if unowned := {
        change.key.full_label
        for change in effective
        if balances.brp_of(change.key.holder, change.day) is None
    }:
        message = _("No BRP is responsible for these on some days, so they wait for one: %s.")
        report.warn(message % some_of(unowned), rule="POS-1")
    if any(getattr(change.current, "estimated_quarters", 0) for change in effective):
        consequences.append(_("The figures take the place of estimates."))
    if not days:
        consequences.append(_("Everything in the upload is already stored. Nothing changes."))
    elif is_for_staff:
        to_accept += _doubled(tso_id, effective, balances)
        reached = MarketDay.objects.filter(on_days(days), tso=tso_id)
        if count := reached.exclude(settled_version=None).count():
            text = ngettext(
                "%d settled day will need a new run.", "%d settled days will need a new run.", count
            )
            consequences.append(text % count)
        links.append(Link(label=_("the series"), url=list_url("positions:delivered", day=days[0])))
    return Preview(
        files=files,
        changes=rows,
        replacements=replacements if is_for_staff else [],
        consequences=consequences,
        to_accept=to_accept,
        next_steps=links,
    )


def _tally(changes: Changes) -> tuple[list[ChangePreview], list[Replacement]]:
    """By grid area and not by retailer, of which a delivery may hold tens of thousands."""
    tally, totals_wh = ChangeTally(), Counter[tuple[str, str]]()
    for change in changes:
        holder = change.key.holder
        where = holder.area.code if isinstance(holder, Supply) else str(holder)
        counts = change.counts
        tally.count(change.key.kind.label, where, change.day, *counts)
        totals_wh[change.key.kind.label, where] += total(change.after[change.covered])
        if counts[1]:
            tally.note_replaced(change)
    for row in (rows := tally.changes()):
        wh = totals_wh[row["what"], row["where"]]
        row["total"] = _("%(mwh)s MWh") % {"mwh": grouped(format_mega(wh))}
    return rows, tally.replacements()


def _new_retailers(changes: Changes) -> Iterator[str]:
    holders = (change.key.holder for change in changes)
    if new := {str(one) for one in holders if isinstance(one, Supply) and one.pk is None}:
        yield _("No BRP has reported %s. If a name is misspelt, correct the file.") % some_of(new)


def _shared_imbalances(tso_id: int, changes: Changes) -> Iterator[str]:
    """Moving an area's imbalance to another retailer would otherwise leave it with both."""
    kind = EnergyKind.GRID_AREA_IMBALANCE
    if not (own := [change for change in changes if change.key.kind is kind]):
        return
    stored = DeliveredSeries.objects.current(tso_id, on_days({change.day for change in own}))
    carried = {
        (series.holder.place, series.day): series.values
        for series in stored.filter(kind=kind).select_related("supply")
    } | {(change.key.place, change.day): change.after for change in own}
    carriers = Counter((place[0], day) for (place, day), wh in carried.items() if total(abs(wh)))
    if areas := {
        holder.area.code
        for change in own
        if isinstance(holder := change.key.holder, Supply)
        and carriers[holder.area_id, change.day] > 1
    }:
        yield _(
            "More than one retailer will carry an imbalance of %s on one day, and each counts. "
            "To move one, also deliver zeros for the retailer that had it."
        ) % some_of(areas)


def _doubled(tso_id: int, changes: Changes, balances: Balances) -> Iterator[str]:
    reached = set()
    for change in changes:
        holder = change.key.holder
        zone = holder.area.zone if isinstance(holder, Supply) else holder.zone
        reached.add((change.day, balances.brp_of(holder, change.day), zone, change.key.kind.value))
    meant = list(Addition.objects.filter(tso=tso_id))
    imported = current_series(tso_id).filter(on_days({change.day for change in changes}))
    if names := {
        f"{name} {zone}"
        for day, brp, zone, kind, name, packed in imported.values_list(
            "day", "owner__brp", "owner__zone", "kind", "owner__brp__name", "packed"
        )
        if (day, brp, zone, kind) in reached
        and total(abs(unpack(packed)))
        and not any(
            (a.party_id, a.zone, a.kind) == (brp, zone, kind) and a.holds_on(day) for a in meant
        )
    }:
        yield _(
            "Volumes of the same kind and day are already imported for %s. The two will be added."
        ) % some_of(names)
