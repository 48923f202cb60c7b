"""Takes back what one import of market data stored."""

from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.models import Import
from portal.core.refusals import Conflict
from portal.core.series import Stamp, undo_versions
from portal.markets.days import lock_tso, mark_changed
from portal.markets.events import withdraw_event
from portal.markets.models import Event, PriceSeries
from portal.positions.models import VolumeSeries
from portal.runs.models import ImportedRow
from portal.runs.reserves import rows_of_activations, to_row
from settlement import context
from settlement.basis import files


def undo_market_data(actor: Actor, upload: Import, now: datetime) -> None:
    lock_tso(actor.tso_id)
    source = _("Undoing import %(id)d") % {"id": upload.pk}
    days = _undo_reserves(upload, now)
    prices = PriceSeries.objects.visible_to(actor)
    for series in undo_versions(prices, upload.pk, Stamp(source, now)):
        days.update(context.days_reached(series.day, series.product))
    volumes = VolumeSeries.objects.visible_to(actor)
    days.update(series.day for series in undo_versions(volumes, upload.pk, Stamp(source, now)))
    for event in Event.objects.visible_to(actor).filter(import_id=upload.pk, withdrawn_at=None):
        withdraw_event(actor=actor, event_id=event.pk, reason=source, now=now)
    mark_changed(actor.tso_id, days, source)


def _undo_reserves(upload: Import, now: datetime) -> set[date]:
    """Swap the import's rows for those that it replaced, and return the days that this reaches."""
    stored = ImportedRow.objects.filter(tso=upload.tso_id)
    written, replaced = stored.filter(import_id=upload.pk), stored.filter(replaced_by=upload.pk)
    if later := written.exclude(replaced_by=None).values_list("replaced_by", flat=True).first():
        raise _built_upon(later)
    touched = [*written, *replaced]
    written.update(superseded_at=now)
    replaced.update(superseded_at=None, replaced_by=None)

    related = list(rows_of_activations(upload.tso_id, {r.activation for r in touched} - {""}))
    known = {row.activation for row in related if row.file == files.ACTIVATIONS.name}
    if orphan := next((row for row in related if row.activation not in known), None):
        raise _built_upon(orphan.import_id)
    return {day for row in (*touched, *related) for day in context.days_affected(to_row(row))}


def _built_upon(import_id: int) -> Conflict:
    message = _("Import %(id)d has since built on this one. Undo that first.")
    return Conflict(message % {"id": import_id})
