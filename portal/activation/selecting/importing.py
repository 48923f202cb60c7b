"""The import of needs and border capacities."""

import hashlib
from datetime import datetime

from django.utils.translation import gettext as _

from portal.activation.models.selections import NeedSeries
from portal.activation.selecting import needs
from portal.activation.selecting.needs import Changes, Figure, NeedKey
from portal.core.access import Actor
from portal.core.formatting import date_label, moment_label
from portal.core.imports.plans import FilePreview, Link, Outdated, Plan, Preview
from portal.core.imports.tally import ChangeTally
from portal.core.models import Import
from portal.core.refusals import Refused
from portal.core.series import Patch, SeriesChange, Stamp, blank
from portal.core.uploads import reading_limits
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from settlement.activation.selecting.read import Record, Tables
from settlement.faults import BadInput, Fault
from settlement.periods import QUARTER_S, to_utc
from settlement.progress import Progress
from settlement.reading.sources import Source

_Planned = list[SeriesChange[NeedKey]]


def _figure(row: Record) -> Figure:
    key = NeedKey(row["zone"]) if "zone" in row else NeedKey(row["from_zone"], row["to_zone"])
    return Figure(key, row["start"], row["end"], row["w"])


def _fingerprint(planned: _Planned) -> str:
    digest = hashlib.sha256()
    for change in planned:
        digest.update(change.before.tobytes() + change.after.tobytes())
    return digest.hexdigest()


def plan_needs(upload: Import, sources: list[Source], progress: Progress, now: datetime) -> Plan:
    calendar, tables = Calendar(upload.tso_id), Tables("EUR", reading_limits(), with_bids=False)
    tables.read(sources, named_files_win=False, progress=progress)
    changes, report, read = Changes(calendar, now), tables.report, []
    for spec, name, rows in tables.found:
        read.append(FilePreview(name=name, read_as=spec.name.capitalize(), rows=len(rows)))
        for row in rows:
            try:
                changes.add(_figure(row))
            except Refused as refusal:
                report.refuse(refusal.message, row["origin"], refusal.field, refusal.rule)
    report.raise_if_refused()
    if not changes.patches:
        raise BadInput([*report.warnings, Fault(_("The upload holds no need and no border."))])
    planned, closed_count = changes.plan()
    if closed_count and not any(change.changed_count for change in planned):
        raise BadInput([Fault(needs.closed_message(changes.first_open), rule="ACT-4")])
    if closed_count:
        text = _("The figures before %s are left out: the time for selecting bids has passed.")
        report.warn(text % moment_label(to_utc(changes.first_open)), rule="ACT-4")

    def store(now: datetime) -> None:
        lock_tso(upload.tso_id)
        again = Changes(calendar, now)
        again.patches = changes.patches
        if _fingerprint(again.plan()[0]) != _fingerprint(planned):
            raise Outdated
        source = _("Import %(id)d") % {"id": upload.pk}
        needs.store_series(upload.tso_id, planned, Stamp(source, now, upload.pk))

    return Plan(
        preview=_preview(calendar, read, planned),
        fingerprint=_fingerprint(planned),
        store=store,
        warnings=report.warnings,
    )


def _preview(calendar: Calendar, read: list[FilePreview], planned: _Planned) -> Preview:
    tally = ChangeTally()
    for change in planned:
        key, step = change.key, calendar.require_rulebook(change.day).period_s // QUARTER_S
        what, where = (_("Border"), key.full_label) if key.to_zone else (_("Need"), key.zone)
        tally.count(what, where, change.day, *(count // step for count in change.counts))
        tally.note_replaced(change, step)
    consequence = _("Bids are selected and ordered for these figures, with no further step.")
    if not any(change.changed_count for change in planned):
        consequence = _("Everything in the upload is already stored. Nothing changes.")
    day = min(change.day for change in planned)
    return Preview(
        files=read,
        changes=tally.changes(),
        replacements=tally.replacements(),
        consequences=[consequence],
        to_accept=[],
        next_steps=[Link(label=date_label(day), url=needs.needs_url(day))],
    )


def undo_needs(actor: Actor, upload: Import, now: datetime) -> None:
    """Put back what it replaced, but for periods that are closed or were changed again since."""
    lock_tso(actor.tso_id)
    own = NeedSeries.objects.visible_to(actor)
    written = list(own.filter(import_id=upload.pk))
    replaced = own.in_bulk([version.previous_id for version in written if version.previous_id])
    current = needs.current_series(actor.tso_id, {version.day for version in written})
    changes = Changes(Calendar(actor.tso_id), now)
    for version in written:
        place = NeedKey(version.zone, version.to_zone), version.day
        before = replaced[version.previous_id].values if version.previous_id else blank(version.day)
        changes.patches[place] = Patch(before, current[place].values == version.values)
    stamp = Stamp(_("Undoing import %(id)d") % {"id": upload.pk}, now)
    needs.store_series(actor.tso_id, changes.plan()[0], stamp)
