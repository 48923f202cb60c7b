"""Plans what a delivery would change, stores it, and takes it back."""

import hashlib
from collections.abc import Collection
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.formatting import date_label, period_label
from portal.core.imports.plans import Outdated, Plan
from portal.core.models import Import
from portal.core.notifications import notify
from portal.core.queries import on_days
from portal.core.series import MISSING, Patch, SeriesChange, Stamp, undo_versions
from portal.markets.calendar import Calendar, no_rulebook_message
from portal.markets.days import lock_tso, mark_changed, open_days
from portal.markets.models import DataProvider, MarketDay, Tso
from portal.parties.providers import provider_of
from portal.positions.delivered import Feed, store_delivered, stored_series
from portal.positions.deliveries.kinds import EXCHANGE_TRADES, KINDS, Kind
from portal.positions.deliveries.naming import Register
from portal.positions.deliveries.preview import Balances, preview
from portal.positions.deliveries.reading import read_delivery
from portal.positions.lacking.finding import list_url
from portal.positions.models import DeliveredSeries
from portal.positions.versions import plan_versions
from settlement.faults import BadInput, Fault, Report
from settlement.progress import Progress, within
from settlement.reading.sources import Source


def plan_delivery(upload: Import, sources: list[Source], progress: Progress, now: datetime) -> Plan:
    tso, kind, report = Tso.objects.get(pk=upload.tso_id), KINDS[upload.kind], Report()
    provider = provider_of(upload.party_id)
    if upload.party_id and not (provider and kind.delivery in provider.deliveries):
        raise BadInput([Fault(_("The TSO no longer takes this kind of delivery from you."))])
    register = Register(tso, kind, provider)
    files, patches = read_delivery(sources, register, report, within(progress, 0, 0.6), now)
    days = {day for _feed, day in patches}
    if not Calendar(tso.pk).rulebook(min(days)):
        raise BadInput([Fault(no_rulebook_message(min(days)))])
    progress(_("Comparing with what is stored"), 0.6)
    if kind is EXCHANGE_TRADES:
        _clear_estimated_trades(tso.pk, patches)
    changes = plan_versions(patches, stored_series(tso.pk, {feed for feed, _day in patches}, days))
    if provider:
        _refuse_anothers(provider, kind, changes, report)
    report.raise_if_refused()
    effective = [change for change in changes if change.changed_count]
    balances = Balances(tso.pk, days)

    def store(now: datetime) -> None:
        if lock_tso(tso.pk).revision != tso.revision:
            raise Outdated
        if not (changed := {change.day for change in effective}):
            return
        source = _("Delivery %(id)d by %(name)s") % {"id": upload.pk, "name": provider or tso}
        stamp = Stamp(source, now, upload.pk)
        store_delivered(tso.pk, effective, stamp, provider_id=provider.pk if provider else None)
        if not provider:  # A provider must not start the settlement of a day before the first.
            open_days(tso.pk, {day for day in changed if day < day_of(now)})
        mark_changed(tso.pk, changed, source)
        reached = {(balances.brp_of(c.key.holder, c.day), c.day) for c in effective}
        _tell_of_corrections(tso.pk, reached, source, f"delivery.stored:{upload.pk}", now)

    shown = preview(tso.pk, files, changes, balances, report, is_for_staff=provider is None)
    # The files never change, so what they replace and what was asked identify the change.
    replaced = sorted(str(change.current and change.current.pk) for change in effective)
    fingerprint = hashlib.sha256(" ".join([*replaced, *shown["to_accept"]]).encode()).hexdigest()
    return Plan(preview=shown, fingerprint=fingerprint, store=store, warnings=report.warnings)


def _clear_estimated_trades(tso_id: int, patches: dict[tuple[Feed, date], Patch]) -> None:
    """An exchange's real day also replaces the estimates for BRPs that turn out not to be in it."""
    markets = {(feed.place[1:], day) for feed, day in patches}
    days = on_days({day for _market, day in markets})
    traded = DeliveredSeries.objects.current(tso_id, days).filter(supply=None)
    estimated = traded.exclude(estimate_note="")
    for series in estimated.select_related("account__party", "account__exchange"):
        account = series.holder
        if (account.place[1:], series.day) in markets:
            key = Feed.of(account, series.kind), series.day
            patch = patches.setdefault(key, Patch.empty(series.day))
            patch.values[~patch.covered] = MISSING
            patch.covered |= series.is_estimated


def _refuse_anothers(
    provider: DataProvider, kind: Kind, changes: list[SeriesChange[Feed]], report: Report
) -> None:
    others = DataProvider.objects.filter(tso=provider.tso_id, withdrawn_at=None)
    rivals = {one.pk for one in others if one != provider and kind.delivery in one.deliveries}
    message = _(
        "%(what)s on %(day)s was delivered by another data provider. Leave it out, or ask the TSO "
        "to correct it."
    )
    for change in changes:
        if getattr(change.current, "provider_id", None) in rivals:
            named = {"what": change.key.full_label, "day": date_label(change.day)}
            report.refuse(message % named, rule="POS-1")


def _tell_of_corrections(
    tso_id: int, reached: Collection[tuple[int | None, date]], source: str, key: str, now: datetime
) -> None:
    """A BRP hears of figures that change a day for which it has had a statement."""
    days = MarketDay.objects.filter(on_days({day for _brp, day in reached}), tso=tso_id)
    settled = set(days.exclude(settled_version=None).values_list("day", flat=True))
    for party_id in {brp for brp, day in reached if brp and day in settled}:
        own = [day for brp, day in reached if brp == party_id and day in settled]
        first, last = min(own), max(own)
        text = _("%(source)s changed your figures for %(days)s, which will be settled again.") % {
            "source": source,
            "days": date_label(first) if first == last else period_label(first, last),
        }
        url = list_url("positions:delivered", day=first)
        notify(f"{key}:{party_id}", text, tso_id=tso_id, party_id=party_id, url=url, at=now)


def undo_delivery(actor: Actor, upload: Import, now: datetime) -> None:
    lock_tso(actor.tso_id)
    source = _("Undoing delivery %(id)d") % {"id": upload.pk}
    series = DeliveredSeries.objects.filter(tso=actor.tso_id).select_related("supply", "account")
    if restored := undo_versions(series, upload.pk, Stamp(source, now)):
        days = {one.day for one in restored}
        mark_changed(actor.tso_id, days, source)
        balances = Balances(actor.tso_id, days)
        reached = {(balances.brp_of(one.holder, one.day), one.day) for one in restored}
        _tell_of_corrections(actor.tso_id, reached, source, f"delivery.undone:{upload.pk}", now)
