"""What a day's energy lacks, and who owes it.

`data_gaps` covers delivered series and the volumes that staff import per BRP alike.
"""

from collections.abc import Collection
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.formatting import date_label
from portal.core.queries import on_days
from portal.core.refusals import Conflict, Refused
from portal.core.series import SeriesChange, Stamp
from portal.markets.days import lock_day, mark_changed
from portal.markets.operating import operation
from portal.positions.estimates import fill
from portal.positions.lacking.finding import DataGap, Survey, some_of
from portal.positions.lacking.of_brps import doubled_gaps, volume_gaps
from portal.positions.lacking.of_providers import (
    imbalance_gaps,
    meter_gaps,
    trade_gaps,
    unowned_gaps,
)
from portal.positions.models import DeliveredSeries
from portal.positions.volumes import VolumeKey
from settlement.codes import EnergyKind
from settlement.faults import Report
from settlement.periods import day_end, to_instant

__all__ = [
    "DataGap",
    "Survey",
    "brps_with_deliveries",
    "data_gaps",
    "estimate_gap",
    "warn_of_doubling",
]

_FINDERS = (meter_gaps, imbalance_gaps, trade_gaps, unowned_gaps, volume_gaps, doubled_gaps)
_NOTES_TOLD = 3


def data_gaps(
    tso_id: int, days: Collection[date], survey: Survey | None = None
) -> dict[date, list[DataGap]]:
    """Makes the same number of queries for any number of days. A `survey` of them saves some."""
    found: dict[date, list[DataGap]] = {day: [] for day in days}
    if found:
        survey = survey or Survey(tso_id, found)
        for gap in (gap for finder in _FINDERS for gap in finder(survey)):
            found[gap.day].append(gap)
    return {day: sorted(gaps, key=lambda g: (g.zone, g.label)) for day, gaps in found.items()}


def brps_with_deliveries(
    tso_id: int, days: Collection[date], survey: Survey | None = None
) -> set[tuple[date, str, int, str]]:
    """Return each day, zone, and BRP's id and name for which a series is delivered."""
    survey = survey or Survey(tso_id, days)
    return {(b.day, b.zone, b.party_id, survey.names[b.party_id]) for b in survey.delivered}


def warn_of_doubling(
    tso_id: int, changes: Collection[SeriesChange[VolumeKey]], report: Report
) -> None:
    """For an import of volumes per BRP, before it is stored."""
    days = {change.day for change in changes}
    if not DeliveredSeries.objects.current(tso_id, on_days(days)).exists():
        return
    survey = Survey(tso_id, days)
    delivered = {
        (b.day, VolumeKey(survey.names[b.party_id], b.zone, EnergyKind(b.kind)))
        for b in survey.delivered
        if not survey.adds_up(b)
    }
    if names := {c.key.full_label for c in changes if (c.day, c.key) in delivered}:
        message = _("These also have delivered series, to which the volumes will be added: %s.")
        report.warn(message % some_of(names), rule="POS-1")


@operation(STAFF, Right.FINANCE)
def estimate_gap(*, actor: Actor, day: date, key: str, reason: str, now: datetime) -> str:
    """Fill a gap's quarters with a marked estimate, and return in words what it was taken from."""
    if not reason.strip():
        raise Refused("", _("Say why the real figures cannot be waited for."), field="reason")
    if to_instant(now) < day_end(day):
        raise Refused("POS-1", _("A day can be estimated once it has ended."))
    gap = next((gap for gap in data_gaps(actor.tso_id, [day])[day] if gap.key == key), None)
    if gap is None:
        raise Conflict(_("The day has no such gap any more."))
    if not gap.can_estimate:
        raise Refused("POS-1", _("An estimate cannot close this gap. %s") % gap.remedy)
    market_day = lock_day(actor.tso_id, day, seen_version=None)
    stamp = Stamp((_("Estimated by %(name)s") % {"name": actor.name})[:300], now)
    origins = " ".join(fill(actor.tso_id, gap, reason, stamp)[:_NOTES_TOLD])
    mark_changed(actor.tso_id, [day], _("An estimate of missing figures"))
    summary = _("Estimated what is missing on %(day)s: %(what)s")
    summary %= {"day": date_label(day), "what": gap.label}
    audit.announce(
        "gap.estimated",
        audit.with_reason(f"{summary}. {origins}".removesuffix("."), reason),
        actor=actor,
        subject=market_day,
        at=now,
        party_id=gap.party_id,
        url=gap.url,
        to=gap.party_ids,
    )
    return origins
