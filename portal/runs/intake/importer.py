"""Plans what an upload of market data would change, and stores it."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core.access import Actor
from portal.core.formatting import day_label
from portal.core.imports.plans import FilePreview, Link, Outdated, Plan, Preview
from portal.core.models import Import
from portal.core.queries import on_days
from portal.core.refusals import Refused
from portal.core.series import MISSING, SeriesChange, Stamp, plan_changes
from portal.markets.calendar import Calendar, no_rulebook_message
from portal.markets.days import lock_tso, mark_changed, open_days
from portal.markets.events import check_event, events_between, record_event
from portal.markets.models import MarketDay, Tso
from portal.markets.prices import PriceKey, current_prices, price_patches, store_prices
from portal.obligations.basis import doubled
from portal.positions.gaps import warn_of_doubling
from portal.positions.versions import plan_versions
from portal.positions.volumes import VolumeKey, current_volumes, store_volumes, volume_patches
from portal.runs.activations import doubled_activations
from portal.runs.intake.limits import check_size
from portal.runs.intake.names import Newcomer, newcomers
from portal.runs.intake.preview import Tally
from portal.runs.intake.reading import read_upload, warn_of_foreign_zones
from portal.runs.intake.slots import SlotChange, plan_reserves, store_reserves
from portal.runs.reserves import RESERVE_FILES
from settlement import context
from settlement.basis import rows
from settlement.basis.read import Reading
from settlement.faults import BadInput, Fault, Report
from settlement.periods import QUARTER_S, days_touched, delivery_day, to_utc
from settlement.progress import Progress, within
from settlement.reading.sources import Source

_DAYS_LINKED = 3


@dataclass(frozen=True, kw_only=True)
class _Changes:
    """Only those that have an effect."""

    prices: list[SeriesChange[PriceKey]]
    volumes: list[SeriesChange[VolumeKey]]
    reserves: list[SlotChange]
    events: list[rows.Event]
    newcomers: list[Newcomer]

    @cached_property
    def days(self) -> set[date]:
        timed = [*(row for change in self.reserves for row in change.rows), *self.events]
        days = {day for row in timed for day in days_touched(row.start, row.end)}
        return days | {change.day for change in self.prices} | {c.day for c in self.volumes}

    @cached_property
    def days_reached(self) -> set[date]:
        by_prices = (context.days_reached(change.day, change.key.product) for change in self.prices)
        return self.days.union(*by_prices, *(change.reaches for change in self.reserves))

    def fingerprint(self, calendar: Calendar) -> str:
        """The files never change, so their currency and what they replace identify the change."""
        replaced = [
            *(repr((day, calendar.require_rulebook(day).currency)) for day in self.days),
            *(repr((c.key, c.day, c.current and c.current.pk)) for c in self.prices),
            *(repr((c.key, c.day, c.current and c.current.pk)) for c in self.volumes),
            *(repr((c.slot, [row.pk for row in c.current])) for c in self.reserves),
            *map(repr, self.events),
            # That a new party has been registered meanwhile changes nothing; a lost role does.
            *(newcomer.question for newcomer in self.newcomers if newcomer.party),
        ]
        return hashlib.sha256("\n".join(sorted(replaced)).encode()).hexdigest()


def plan_market_data(
    upload: Import, sources: list[Source], progress: Progress, now: datetime
) -> Plan:
    tso = Tso.objects.get(pk=upload.tso_id)
    calendar, report = Calendar(tso.pk), Report()
    reading = read_upload(sources, calendar, tso.zones, within(progress, 0, 0.6), report)
    return plan_reading(upload, tso, reading, report, progress)


def plan_reading(
    upload: Import, tso: Tso, reading: Reading, report: Report, progress: Progress
) -> Plan:
    """`tso` is as it stood before the files were read."""
    calendar, tally = Calendar(tso.pk), Tally()
    check_size(reading.basis, report)
    report.raise_if_refused()
    reserves = {name: getattr(reading.basis, name) for name in RESERVE_FILES}
    twice = doubled_activations(tso.pk, reading.basis.activations)
    for fault in (*doubled(tso.pk, reserves), *twice):
        report.refuse(fault.message, fault.origin, rule=fault.rule)
    report.raise_if_refused()
    progress(_("Comparing with what is stored"), 0.6)
    changes = _plan_changes(tso, calendar, reading.basis, tally, report)
    report.raise_if_refused()
    if not tally.changes():
        nothing = Fault(_("The upload holds nothing that this TSO's settlement uses."))
        raise BadInput([*report.warnings, nothing])
    _warn_of_other_parameters(calendar, reading.basis, changes.days, report)
    _warn_of_uneven_hours(calendar, changes.prices, report)
    warn_of_doubling(tso.pk, changes.volumes, report)

    def store(now: datetime) -> None:
        if lock_tso(tso.pk).revision != tso.revision:
            raise Outdated
        _store(calendar, changes, upload.pk, now)

    return Plan(
        preview=_preview(tso, reading, tally, changes),
        fingerprint=changes.fingerprint(calendar),
        store=store,
        warnings=report.warnings,
    )


def _plan_changes(
    tso: Tso, calendar: Calendar, basis: rows.Basis, tally: Tally, report: Report
) -> _Changes:
    patches = price_patches(basis, report)
    prices = plan_changes(patches, current_prices(calendar, {day for _key, day in patches}))

    every, zones = volume_patches(basis.energy, report), tso.zones
    own = {(key, day): patch for (key, day), patch in every.items() if key.zone in zones}
    warn_of_foreign_zones({key.zone for key, _day in every.keys() - own.keys()}, report)
    days = {day for _key, day in own}
    if days and not calendar.rulebook(min(days)):
        report.refuse(no_rulebook_message(min(days)))
    volumes = plan_versions(own, current_volumes(tso.pk, days))
    reserves = plan_reserves(calendar, basis, report)

    tally.add_prices(prices)
    tally.add_volumes(volumes)
    tally.add_reserves(reserves)
    return _Changes(
        prices=[change for change in prices if change.changed_count],
        volumes=[change for change in volumes if change.changed_count],
        reserves=[change for change in reserves if change.has_effect],
        events=_new_events(calendar, basis.events, tally, report),
        newcomers=newcomers(tso.pk, zones, {key.brp for key, _day in own}, basis, report),
    )


def _new_events(
    calendar: Calendar, events: Iterable[rows.Event], tally: Tally, report: Report
) -> list[rows.Event]:
    new: list[rows.Event] = []
    for event in dict.fromkeys(events):
        stored = events_between(calendar.tso_id, event.start, event.end).filter(
            zone=event.zone,
            kind=event.event,
            start__lte=to_utc(event.start),
            end__gte=to_utc(event.end),
        )
        is_known = stored.exists()
        tally.count("events", event.zone, delivery_day(event.start), not is_known, 0, is_known)
        if is_known:
            continue
        try:
            check_event(calendar, event)
        except Refused as refusal:
            report.refuse(refusal.message, event.origin, rule=refusal.rule)
        for other in new:
            if other.zone == event.zone and other.start < event.end and event.start < other.end:
                message = _("A zone has one event at a time, and this overlaps %(other)s.")
                report.refuse(message % {"other": other.origin}, event.origin, rule="PRICE-8")
        new.append(event)
    return new


def _warn_of_other_parameters(
    calendar: Calendar, basis: rows.Basis, days: set[date], report: Report
) -> None:
    differing = {
        name
        for day in (days if basis.parameters else ())
        for name, value in calendar.parameter_values(day).items()
        if basis.parameters.get(name, value) != value
    }
    if differing:
        message = _("Parameters are not imported, and these differ from the TSO's: %(names)s.")
        report.warn(message % {"names": ", ".join(sorted(differing))})


def _warn_of_uneven_hours(
    calendar: Calendar, prices: list[SeriesChange[PriceKey]], report: Report
) -> None:
    uneven = set()
    for change in prices:
        periods = change.after.reshape(
            -1, calendar.require_rulebook(change.day).period_s // QUARTER_S
        )
        if change.key.zone and (periods != periods[:, :1]).any():
            uneven.add(change.day)
    if uneven:
        message = _(
            "From %(first)s to %(last)s prices change within the hour, but the rulebook of those "
            "days settles whole hours. A run of such a day will be refused."
        )
        report.warn(message % {"first": min(uneven), "last": max(uneven)}, rule="TIME-1")


def _preview(tso: Tso, reading: Reading, tally: Tally, changes: _Changes) -> Preview:
    consequences = []
    days = sorted(changes.days)
    reached = MarketDay.objects.filter(on_days(changes.days_reached), tso=tso)
    if count := reached.exclude(settled_version=None).count():
        text = ngettext(
            "%(count)d settled day will need a new run.",
            "%(count)d settled days will need a new run.",
            count,
        )
        consequences.append(text % {"count": count})
    if count := sum(int((c.replaced & (c.after == MISSING)).sum()) for c in changes.prices):
        text = ngettext(
            "%(count)d stored price will be emptied, since its new row leaves it out.",
            "%(count)d stored prices will be emptied, since their new rows leave them out.",
            count,
        )
        consequences.append(text % {"count": count})
    if not days:
        consequences.append(_("Everything in the upload is already stored. Nothing changes."))
    links = [Link(label=day_label(day), url=reverse("runs:day", args=[day])) for day in days]
    if len(links) > _DAYS_LINKED:
        url = f"{reverse('runs:days')}?first_day={days[0]}&last_day={days[-1]}"
        links = [Link(label=_("the %(count)d days") % {"count": len(days)}, url=url)]
    return Preview(
        files=[FilePreview(name=f.name, read_as=f.read_as, rows=f.rows) for f in reading.files],
        changes=tally.changes(),
        replacements=tally.replacements(),
        consequences=consequences,
        to_accept=[newcomer.question for newcomer in changes.newcomers],
        next_steps=links,
    )


def _store(calendar: Calendar, changes: _Changes, import_id: int, now: datetime) -> None:
    tso_id, source = calendar.tso_id, _("Import %(id)d") % {"id": import_id}
    actor = replace(Actor.system(tso_id), via=source)
    for newcomer in changes.newcomers:
        newcomer.admit(actor, now)
    open_days(tso_id, changes.days)
    store_prices(calendar, changes.prices, Stamp(source, now, import_id))
    store_volumes(tso_id, changes.volumes, Stamp(source, now, import_id))
    store_reserves(tso_id, changes.reserves, import_id=import_id, now=now)
    for event in changes.events:
        start, end = to_utc(event.start), to_utc(event.end)
        record_event(
            actor=actor,
            zone=event.zone,
            kind=event.event,
            start=start,
            end=end,
            import_id=import_id,
            now=now,
        )
    mark_changed(tso_id, changes.days_reached, source)
