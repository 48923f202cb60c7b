"""The import of demand and borders for single days."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from django.utils.translation import gettext as _

from portal.auctions import inputs
from portal.auctions.inputs import BORDER_PRICE, CAPACITY, DEMAND, PER_HOUR, InputKey
from portal.auctions.models import Auction, InputSeries
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.formatting import date_label
from portal.core.imports.plans import FilePreview, Link, Outdated, Plan, Preview
from portal.core.imports.tally import ChangeTally
from portal.core.models import Import
from portal.core.series import Patch, SeriesChange, Stamp, plan_changes, undo_versions
from portal.core.uploads import reading_limits
from portal.markets.calendar import Calendar, no_rulebook_message
from portal.markets.days import lock_tso
from settlement.basis.files import PARAMETERS
from settlement.bidding.terms import Market, MarketKey
from settlement.clearing import files
from settlement.codes import Auction as AuctionCode
from settlement.faults import BadInput, Fault, Origin, Report
from settlement.periods import HOUR_S, QUARTER_S, day_end, day_start, days_touched, format_local
from settlement.progress import Progress
from settlement.reading.archives import Unpacker
from settlement.reading.columns import CodeColumn, TableSpec
from settlement.reading.findings import Findings
from settlement.reading.headers import Header, find_header, warn_of_unknown
from settlement.reading.intervals import check_intervals
from settlement.reading.sheets import Sheet, sheets_of
from settlement.reading.sources import Source
from settlement.reading.tables import read_table
from settlement.rulebook import Rulebook

_AUCTION = CodeColumn(
    "auction", (AuctionCode.FIRST, AuctionCode.SECOND, AuctionCode.MAIN), required=False
)
_DEMAND = replace(files.DEMAND, columns=(*files.DEMAND.columns, _AUCTION))
_MOST_HOURS = 1_000_000
_ROWS_A_REPORT = 1_000


def _other_table(sheet: Sheet, header: Header) -> str | None:
    """Name the rest of an auction's folder. Its bids have all the columns of a demand."""
    if any(cell.strip().casefold() == "bsp" for cell in header.cells):
        return files.BIDS.name
    is_parameters = header.missing and not find_header(sheet, PARAMETERS).missing
    return PARAMETERS.name if is_parameters else None


def _tables(
    sources: list[Source], report: Report
) -> Iterator[tuple[TableSpec, str, list[dict[str, Any]]]]:
    limits = reading_limits()
    with Unpacker(limits) as unpacker:
        expanded = [file for source in sources for file in unpacker.expand(source)]
        for sheet in (s for file in expanded for s in sheets_of(file, unpacker) if not s.hidden):
            headers = [find_header(sheet, spec) for spec in (_DEMAND, files.BORDERS)]
            header, findings = min(headers, key=lambda h: len(h.missing)), Findings(sheet.name)
            if other := _other_table(sheet, header):
                message = _("This table holds %s, and is not used.") % other
                report.warn(message, Origin(sheet.name))
                continue
            warn_of_unknown(header, findings)
            table = check_intervals(read_table(sheet, header, findings), HOUR_S, limits, findings)
            findings.add_to(report)
            yield header.spec, sheet.name, list(table.records())


def _figures(row: dict[str, Any], rulebook: Rulebook) -> Iterator[tuple[Market, InputKey, int]]:
    """Raise ValueError with the cause and its column if the rulebook has no place for the row."""
    markets = rulebook.auctions.markets
    if "product" in row:
        fitting = [m for m in markets if row["product"] in m.products]
        if not fitting:
            raise ValueError(_("%s has no daily auction of it.") % rulebook.key, "product")
        known = ", ".join(market.auction for market in fitting)
        if not (fitting := [m for m in fitting if row["auction"] in (None, m.auction)]):
            raise ValueError(_("This product's auctions are: %s.") % known, "auction")
        if len(fitting) > 1:
            raise ValueError(_("Say which auction it is for: first or second."), "auction")
        if row["zone"] not in (areas := inputs.areas_of(rulebook, market := fitting[0])):
            raise ValueError(_("This demand is for: %s.") % ", ".join(areas), "zone")
        yield market, InputKey(market.key, DEMAND, row["zone"], row["product"]), row["w"]
        return
    if (row["from_zone"], row["to_zone"]) not in rulebook.auctions.borders:
        known = ", ".join("–".join(pair) for pair in rulebook.auctions.neighbours) or _("none")
        raise ValueError(_("There is no such border. The borders are: %s.") % known, "to_zone")
    for market in (market for market in markets if not market.area):
        for kind, value in ((CAPACITY, row["w"]), (BORDER_PRICE, row["price_cents"])):
            if value is not None:
                yield (
                    market,
                    InputKey(market.key, kind, row["from_zone"], "", row["to_zone"]),
                    value,
                )


class _Patches:
    def __init__(self, calendar: Calendar, today: date) -> None:
        self.calendar, self.today = calendar, today
        self.patches: dict[tuple[InputKey, date], Patch] = {}
        self._origins: dict[tuple[InputKey, int], Origin] = {}

    def add(self, row: dict[str, Any]) -> None:
        for day in days_touched(row["start"], row["end"]):
            if day < self.today:
                message = _("The past cannot be changed. Give %s or later.")
                raise ValueError(message % date_label(self.today), "start")
            if (rulebook := self.calendar.rulebook(day)) is None:
                raise ValueError(no_rulebook_message(day), "start")
            hours = range(max(row["start"], day_start(day)), min(row["end"], day_end(day)), HOUR_S)
            for market, key, value in _figures(row, rulebook):
                if problem := key.problem(market, value):
                    raise ValueError(problem, key.column.name)
                self._put(key, day, hours, value, row["origin"])
        if len(self._origins) > _MOST_HOURS:
            raise BadInput([Fault(_("An import may hold %d hourly figures.") % _MOST_HOURS)])

    def _put(self, key: InputKey, day: date, hours: range, value: int, origin: Origin) -> None:
        if (key, day) not in self.patches:
            self.patches[key, day] = Patch.empty(day)
        patch, midnight = self.patches[key, day], day_start(day)
        for hour in hours:
            first = (hour - midnight) // QUARTER_S
            other = self._origins.setdefault((key, hour), origin)
            if patch.covered[first] and patch.values[first] != value:
                message = _("%(other)s gives another figure for %(time)s. Keep one.")
                message %= {"other": other, "time": format_local(hour)}
                raise ValueError(message, key.column.name)
            patch.values[first : first + PER_HOUR] = value
            patch.covered[first : first + PER_HOUR] = True


def _fingerprint(changes: list[SeriesChange[InputKey]]) -> str:
    replaced = sorted(str(change.current and change.current.pk) for change in changes)
    return hashlib.sha256(" ".join(replaced).encode()).hexdigest()


def plan_inputs(upload: Import, sources: list[Source], progress: Progress, now: datetime) -> Plan:
    tso_id, report, read = upload.tso_id, Report(), []
    found = _Patches(Calendar(tso_id), day_of(now))
    for spec, name, rows in _tables(sources, report):
        read.append(FilePreview(name=name, read_as=spec.name.capitalize(), rows=len(rows)))
        for number, row in enumerate(rows):
            if number % _ROWS_A_REPORT == 0:
                progress(_("Reading %s") % name, number / len(rows))
            try:
                found.add(row)
            except ValueError as error:
                report.refuse(error.args[0], row["origin"], error.args[1])
    report.raise_if_refused()
    if not (days := {day for _key, day in found.patches}):
        raise BadInput([*report.warnings, Fault(_("The upload holds no demand and no border."))])

    def planned() -> list[SeriesChange[InputKey]]:
        return plan_changes(found.patches, inputs.current_series(tso_id, days))

    def store(now: datetime) -> None:
        lock_tso(tso_id)
        if _fingerprint(planned()) != _fingerprint(changes):
            raise Outdated
        source = _("Import %(id)d") % {"id": upload.pk}
        inputs.store_series(tso_id, changes, Stamp(source, now, upload.pk))

    changes = planned()
    return Plan(
        preview=_preview(tso_id, read, changes),
        fingerprint=_fingerprint(changes),
        store=store,
        warnings=report.warnings,
    )


def _preview(
    tso_id: int, read: list[FilePreview], changes: list[SeriesChange[InputKey]]
) -> Preview:
    tally = ChangeTally()
    for change in changes:
        key = change.key
        what = _("Demand, %s") % MarketKey(key.market).label if key.kind == DEMAND else _("Border")
        tally.count(what, key.full_label, change.day, *(n // PER_HOUR for n in change.counts))
        tally.note_replaced(change, step=PER_HOUR)
    touched = {(c.key.market, c.day) for c in changes if c.changed_count}
    cleared = Auction.objects.filter(
        tso=tso_id, state=Auction.State.CLEARED, day__gte=min(c.day for c in changes)
    )
    stands = _("%s is cleared. Its result stands unless you withdraw it and clear again.")
    consequences = [_("These figures take the place of the standing ones in their hours.")]
    if not touched:
        consequences = [_("Everything in the upload is already stored. Nothing changes.")]
    first = min(changes, key=lambda change: change.day)
    return Preview(
        files=read,
        changes=tally.changes(),
        replacements=tally.replacements(),
        consequences=[
            *consequences,
            *(stands % a for a in cleared if (a.market, a.day) in touched),
        ],
        to_accept=[],
        next_steps=[
            Link(label=date_label(first.day), url=inputs.inputs_url(first.key.market, first.day))
        ],
    )


def undo_inputs(actor: Actor, upload: Import, now: datetime) -> None:
    lock_tso(actor.tso_id)
    stamp = Stamp(_("Undoing import %(id)d") % {"id": upload.pk}, now)
    undo_versions(InputSeries.objects.visible_to(actor), upload.pk, stamp)
