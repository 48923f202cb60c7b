"""Reports of MW that are owed and not available."""

from collections.abc import Mapping
from datetime import datetime

from django.utils.translation import gettext as _

from portal.core.access import STAFF, Actor, Right
from portal.core.formatting import moment_label
from portal.core.refusals import Conflict, Refused
from portal.markets.operating import operation
from portal.obligations.acting import Acting, Call, deal
from portal.obligations.changes import after_change
from portal.obligations.locks import lock_parties
from portal.obligations.models import Shortfall
from portal.obligations.position import Position
from portal.obligations.transfers.checks import too_late
from portal.obligations.words import hourly_changes, portion_label
from portal.resources.models import Outage
from settlement.codes import Cause, Product, Reserve
from settlement.obligations.portions import Portion
from settlement.obligations.terms import mfrr_d_notice_s, report_closes
from settlement.periods import HOUR_S, QUARTER_S, period_start, to_instant, to_utc

_SAME = ("party", "product", "zone", "start", "end", "cause")


def drafted(acting: Acting, position: Position, portion: Portion, cause: str) -> Shortfall:
    """Return the report as it would be stored."""
    report = Shortfall(
        tso_id=position.party.tso_id,
        party=position.party,
        product=portion.product,
        zone=portion.zone,
        reported_at=acting.at,
        cause=cause,
    )
    if portion.product.reserve is Reserve.MFRR_D:
        report.notified_after = to_utc(_notified_after(acting, portion))
    _fill(report, portion, {h: position.owed_w[portion.slot(h)] for h in portion.hourly_w})
    return report


def _notified_after(acting: Acting, portion: Portion) -> int:
    return to_instant(acting.at) + mfrr_d_notice_s(acting.terms.figures(portion.start))


def _fill(report: Shortfall, portion: Portion, owed_w: Mapping[int, int]) -> None:
    report.start, report.end = to_utc(portion.start), to_utc(portion.end)
    report.hour_rows = [[hour, w, owed_w[hour] - w] for hour, w in portion.hourly_w.items()]


def _require_open(acting: Acting, hours: list[int]) -> None:
    for hour in hours:
        if acting.is_late(deadline := acting.terms.deadline(report_closes, hour)):
            raise too_late("OBL-8", _("Reports"), hour, deadline)


def portion_of(report: Shortfall) -> Portion:
    span = to_instant(report.start), to_instant(report.end)
    return Portion(Product(report.product), report.zone, *span, report.hourly_w)


def _tell(
    acting: Acting, action: str, text: str, report: Shortfall, before: dict[int, int]
) -> None:
    """`text` may name the `report`, its `party` and `what`."""
    text %= {"report": report, "party": report.party, "what": portion_label(portion_of(report))}
    changes = hourly_changes(before, report.hourly_w) if before else None
    acting.tell(action, text, report, [report.party_id], staff_too=True, changes=changes)
    after_change(report.tso_id, [], report.product, {*before, *report.hourly_w}, report)


@deal
def report_shortfall(
    *,
    actor: Actor,
    portion: Portion,
    cause: str = Cause.NOTIFIED,
    note: str = "",
    call: Call | None = None,
    now: datetime,
) -> Shortfall:
    """The MW are all that is missing. Where reports overlap, the one that leaves least counts."""
    acting = Acting.of(actor, call, now)
    portion = acting.terms.checked(portion, QUARTER_S)
    lock_parties(actor.tso_id, acting.party.pk)
    _require_open(acting, list(portion.hourly_w))
    position = Position(acting.party, portion.start, portion.end)
    position.require_owed(portion)
    report = drafted(acting, position, portion, Cause(cause))
    # Sent twice it stands once, or ending the one would leave the other to be charged.
    same = {name: getattr(report, name) for name in _SAME}
    for earlier in Shortfall.objects.filter(withdrawn_at=None, **same):
        if earlier.hour_rows == report.hour_rows and note in ("", earlier.note):
            return earlier
    report.note = note
    report.save()
    _tell(acting, "shortfall.reported", _("%(party)s cannot deliver %(what)s"), report, {})
    return report


def shorten(acting: Acting, record: Shortfall | Outage, end: datetime) -> None:
    """What has passed stays as it was reported. With nothing left, it is withdrawn."""
    if record.withdrawn_at:
        raise Conflict(_("It is already withdrawn."))
    earliest = to_utc(period_start(to_instant(acting.at), QUARTER_S))
    if to_instant(end) % QUARTER_S:
        raise Refused("", _("Give a whole quarter."), field="end")
    if end < earliest:
        text = _("Give %(time)s or later. Only the TSO can change what has passed.")
        raise Refused("OBL-8", text % {"time": moment_label(earliest)}, field="end")
    if end >= record.end:
        text = _("Give a time before %(time)s. If it lasts longer, report the rest anew.")
        raise Refused("", text % {"time": moment_label(record.end)}, field="end")
    if end <= record.start:
        record.withdrawn_at = acting.now
    else:
        record.end = end


def _locked(actor: Actor, shortfall_id: int) -> Shortfall:
    report = Shortfall.objects.visible_to(actor).get(pk=shortfall_id)
    lock_parties(actor.tso_id, report.party_id)
    report.refresh_from_db()
    if report.withdrawn_at:
        raise Conflict(_("It is already withdrawn."))
    return report


@deal
def end_shortfall(
    *, actor: Actor, shortfall_id: int, end: datetime, call: Call | None = None, now: datetime
) -> Shortfall:
    acting, report = Acting.of(actor, call, now), _locked(actor, shortfall_id)
    before = report.hourly_w
    shorten(acting, report, end)
    report.hour_rows = [row for row in report.hour_rows if row[0] < to_instant(report.end)]
    report.end = min(report.end, to_utc(report.hour_rows[-1][0] + HOUR_S))
    report.save()
    if report.withdrawn_at:
        text = _("%(party)s can deliver after all: %(what)s")
    else:
        text = _("%(report)s ends early, and is now %(what)s")
    _tell(acting, "shortfall.ended", text, report, before)
    return report


def _require_notice(acting: Acting, report: Shortfall, portion: Portion) -> None:
    """OBL-8: what a later call adds must not ride on the notice that the report gave."""
    if report.notified_after is None:
        return
    old, after = portion_of(report), to_instant(report.notified_after)
    for quarter in range(portion.start, portion.end, QUARTER_S):
        hour = period_start(quarter, HOUR_S)
        was_w = old.hourly_w.get(hour, 0) * (old.start <= quarter < old.end)
        is_more = portion.hourly_w.get(hour, 0) > was_w
        if is_more and after < quarter <= _notified_after(acting, portion):
            text = _(
                "This call came too late to give notice of more at %(time)s. Enter that as a new "
                "report, or give the time of the first call if it was said then."
            )
            raise Refused("OBL-8", text % {"time": moment_label(to_utc(quarter))}, field="mw")


@operation(STAFF, Right.TRADE)
def correct_shortfall(
    *, actor: Actor, shortfall_id: int, portion: Portion, cause: str, call: Call, now: datetime
) -> Shortfall:
    """Hours that it did not have must have been open at the call."""
    acting, report = Acting.of(actor, call, now), _locked(actor, shortfall_id)
    portion, before = acting.terms.checked(portion, QUARTER_S), report.hourly_w
    assert (portion.product, portion.zone) == (report.product, report.zone)
    _require_open(acting, [hour for hour in portion.hourly_w if hour not in before])
    if cause == Cause.NOTIFIED:
        _require_notice(acting, report, portion)
    position = Position(report.party, portion.start, portion.end)
    # The figures are of what was owed when it was reported, whatever has been handed on since.
    then_w = {hour: missing_w + left_w for hour, missing_w, left_w in report.hour_rows}
    if beyond := portion.changed(lambda hour, watts: watts * (watts > then_w.get(hour, 0))):
        position.require_owed(beyond)
        then_w |= {hour: position.owed_w[beyond.slot(hour)] for hour in beyond.hourly_w}
    _fill(report, portion, then_w)
    report.cause = Cause(cause)
    report.save()
    _tell(acting, "shortfall.corrected", _("%(report)s is corrected to %(what)s"), report, before)
    return report


@operation(STAFF, Right.TRADE)
def reverse_shortfall(*, actor: Actor, shortfall_id: int, call: Call, now: datetime) -> Shortfall:
    acting, report = Acting.of(actor, call, now), _locked(actor, shortfall_id)
    report.withdrawn_at = now
    report.save()
    _tell(acting, "shortfall.reversed", _("%(report)s is reversed: %(what)s"), report, {})
    return report
