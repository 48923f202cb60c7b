"""Reports of delivered energy, per activation and BRP (ACT-9)."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from django.db.models import Case, Exists, OuterRef, Value, When
from django.utils.translation import gettext as _

from portal.activation.deliveries.files import each_checked
from portal.activation.deliveries.outcomes import Outcome, outcomes_named
from portal.activation.models.deliveries import DeliveryReport
from portal.activation.models.orders import Order
from portal.core import audit
from portal.core.access import STAFF_AND_BSPS, Actor, Right
from portal.core.formatting import date_label, megawatts, moment_label
from portal.core.models import Notification
from portal.core.notifications import remind
from portal.core.queries import batches, on_days
from portal.core.refusals import Conflict, Refused
from portal.markets.days import mark_changed
from portal.markets.models import DAY_IS_FINAL, MarketDay
from portal.markets.operating import operation
from portal.obligations.files import party_named
from portal.obligations.words import when_label
from portal.parties.models import Party
from portal.resources.models import Tenure
from settlement import context
from settlement.codes import Cause
from settlement.faults import NOWHERE, Origin
from settlement.money import MEGA
from settlement.periods import QUARTER_S, days_touched, delivery_day, periods_touched, to_utc
from settlement.reading.words import quoted

_MOST_TIMES_ORDERED = 10
"""More than this is a figure in kWh, which would move a BRP's imbalance as much."""


class Delivered(NamedTuple):
    """What an activation delivered in a time, positive in its own direction."""

    activation: str
    wh: int
    start: int | None = None
    end: int | None = None
    """Both may be left out for the activation's own."""
    brp: str = ""
    """Its name or code. Left out, the activation's."""
    cause: str = ""
    """`grid`, where staff find that the grid caused what is missing."""
    origin: Origin = NOWHERE


class _Part(NamedTuple):
    activation: str
    brp: Party
    start: int
    end: int
    wh: int
    cause: str
    origin: Origin


class _Whole(NamedTuple):
    outcome: Outcome
    brp: Party
    parts: list[list[int]]
    cause: str
    origin: Origin


def find_outcome(outcomes: dict[str, Outcome], activation_id: str) -> Outcome:
    if outcome := outcomes.get(activation_id):
        return outcome
    text = _("There is no activation %(id)s to report on. Give an id from the list of deliveries.")
    raise Refused("ACT-9", text % {"id": quoted(activation_id)}, field="activation")


@operation(STAFF_AND_BSPS, Right.TRADE)
def report_deliveries(
    *, actor: Actor, figures: Sequence[Delivered], now: datetime, reason: str = ""
) -> list[DeliveryReport]:
    """Replace the report of each activation and BRP that is named, all or nothing.

    Staff enter what they have measured, and give a reason. The BSP cannot change that.
    """
    if actor.is_staff and not reason:
        raise Refused("ACT-9", _("Say where the figures come from."), field="reason")
    outcomes = outcomes_named(actor, {figure.activation for figure in figures})
    final_days = _final_days(actor, outcomes.values())

    @cache
    def brps(bsp_id: int, zone: str, day: date, own: str) -> list[Party]:
        held = Tenure.objects.held_on(day).filter(bsp=bsp_id, zone=zone).values("brp")
        parties = Party.objects.filter(tso=actor.tso_id)
        return list(parties.filter(pk__in=held) | parties.filter(name=own))

    def part_of(figure: Delivered) -> _Part:
        outcome = find_outcome(outcomes, figure.activation)
        _check_open(actor, outcome, final_days, now)
        if figure.cause and not (actor.is_staff and outcome.order):
            text = _("Only the TSO gives a cause, and only for an order. Leave it empty.")
            raise Refused("ENE-3", text, field="cause")
        row = outcome.activation
        among = brps(outcome.party.pk, row.zone, delivery_day(row.start), row.brp)
        try:
            brp = party_named(figure.brp or row.brp, among)
        except Refused as refusal:
            raise Refused("ACT-9", refusal.message, field="brp") from refusal
        span = span_of(outcome, figure.start, figure.end)
        return _Part(row.id, brp, *span, figure.wh, figure.cause, figure.origin)

    grouped: dict[tuple[str, Party], list[_Part]] = defaultdict(list)
    for part in each_checked(figures, part_of):
        grouped[part.activation, part.brp].append(part)
    wholes = [
        _Whole(
            outcomes[key],
            brp,
            sorted([p.start, p.end, p.wh] for p in parts),
            max(p.cause for p in parts),
            parts[0].origin,
        )
        for (key, brp), parts in grouped.items()
    ]
    each_checked(wholes, _check_whole)
    return _store(actor, wholes, reason, now)


def _final_days(actor: Actor, outcomes: Iterable[Outcome]) -> set[date]:
    days = {day for one in outcomes for day in _own_days(one)}
    found = MarketDay.objects.filter(DAY_IS_FINAL, on_days(days), tso=actor.tso_id)
    return set(found.values_list("day", flat=True))


def _own_days(outcome: Outcome) -> list[date]:
    return days_touched(outcome.activation.start, outcome.activation.end)


def _check_open(
    actor: Actor, outcome: Outcome, final_days: Collection[date], now: datetime
) -> None:
    if now < outcome.end:
        text = _("It lasts until %(time)s. Report it then.") % {"time": moment_label(outcome.end)}
    elif outcome.imported:
        text = _("The TSO has imported its delivery, and only another import changes that.")
    elif actor.is_staff:
        return
    elif not outcome.rulebook.activation.asks_delivery_reports:
        text = _("Under %(key)s the TSO measures deliveries.") % {"key": outcome.rulebook.key}
    elif outcome.state == "checked":
        text = _("The TSO has measured its delivery. If that is wrong, object to the statement.")
    elif final := [day for day in _own_days(outcome) if day in final_days]:
        text = _("%(day)s is final. To change it, object to the statement.")
        text %= {"day": date_label(final[0])}
    else:
        return
    raise Refused("ACT-9", text, field="activation")


def span_of(outcome: Outcome, start: int | None, end: int | None) -> tuple[int, int]:
    """Return the time of a figure, which may lie in any quarter that the ramps reach."""
    row, reach_s = outcome.activation, context.RAMP_REACH_S
    start, end = row.start if start is None else start, row.end if end is None else end
    if end <= start:
        raise Refused("", _("The end has to come after the start."), field="end")
    quarters = periods_touched(row.start - reach_s, row.end + reach_s, QUARTER_S)
    first, last = quarters[0], quarters[-1] + QUARTER_S
    if start < first or end > last:
        text = _("That is outside the activation and its ramps. Give a time within %(span)s.")
        field = "start" if start < first else "end"
        raise Refused("ACT-9", text % {"span": when_label(first, last)}, field=field)
    return start, end


def _check_whole(whole: _Whole) -> None:
    """A report replaces the one before it whole, so a part left out would count as nothing."""
    row, parts = whole.outcome.activation, whole.parts
    about = {"id": row.id, "brp": whole.brp.name, "span": when_label(row.start, row.end)}
    if any(after[0] < before[1] for before, after in pairwise(parts)):
        text = _("Two figures for %(id)s and %(brp)s overlap. Give each time once.")
        raise Refused("ACT-9", text % about, field="start")
    covered_s = sum(max(0, min(end, row.end) - max(start, row.start)) for start, end, _wh in parts)
    if covered_s < row.end - row.start:
        text = _("Give figures for all of %(id)s, %(span)s, with 0 where nothing was delivered.")
        raise Refused("ACT-9", text % about, field="end")
    ordered_wh = whole.outcome.ordered_wh
    if sum(abs(wh) for *_span, wh in parts) > max(MEGA, _MOST_TIMES_ORDERED * ordered_wh):
        text = _("That is over %(times)d times the %(mwh)s MWh ordered. Give the figures in MWh.")
        text %= {"times": _MOST_TIMES_ORDERED, "mwh": megawatts(ordered_wh)}
        raise Refused("ACT-9", text, field="mwh")


def _store(actor: Actor, wholes: list[_Whole], reason: str, now: datetime) -> list[DeliveryReport]:
    kept, new, days = [], [], set()
    for outcome, brp, parts, cause, _origin in wholes:
        same = [
            report
            for report in outcome.reports
            if (report.brp, report.parts, report.cause) == (brp, parts, cause)
            and report.is_by_staff == actor.is_staff
        ]
        if same:
            kept += same
            continue
        days |= context.days_affected(outcome.activation)
        new.append(
            DeliveryReport(
                tso_id=actor.tso_id,
                party=outcome.party,
                brp=brp,
                activation=outcome.id,
                order=outcome.order,
                start=to_utc(parts[0][0]),
                end=to_utc(parts[-1][1]),
                parts=parts,
                wh=sum(wh for *_span, wh in parts),
                is_by_staff=actor.is_staff,
                cause=cause,
                reason=reason,
                reported_by=actor.signature[:254],
                reported_at=now,
            )
        )
    if new:
        _replace(actor.tso_id, new)
        _follow_causes(new if actor.is_staff else [])
        _tell(actor, new, now)
        mark_changed(actor.tso_id, days, _("Delivery reports"))
    return [*new, *kept]


def _replace(tso_id: int, new: list[DeliveryReport]) -> None:
    current, keys = DeliveryReport.objects.current(), {(r.activation, r.brp_id) for r in new}
    for some in batches(sorted({activation for activation, _brp in keys})):
        found = current.filter(tso=tso_id, activation__in=some)
        old = [pk for pk, *key in found.values_list("pk", "activation", "brp") if (*key,) in keys]
        current.filter(pk__in=old).update(state=DeliveryReport.State.REPLACED)
    DeliveryReport.objects.bulk_create(new, batch_size=500)


def _follow_causes(reports: list[DeliveryReport]) -> None:
    by_grid = DeliveryReport.objects.current().filter(order=OuterRef("pk"), cause=Cause.GRID)
    cause = Case(When(Exists(by_grid), Value(Cause.GRID.value)), default=Value(""))
    for some in batches([report.order_id for report in reports if report.order_id]):
        Order.objects.filter(pk__in=some).update(cause=cause)


def _summary(report: DeliveryReport) -> str:
    text = _("%(mwh)s MWh delivered on %(id)s, in the balance of %(brp)s")
    return text % {"mwh": megawatts(report.wh), "id": report.activation, "brp": report.brp.name}


def _tell(actor: Actor, reports: list[DeliveryReport], now: datetime) -> None:
    entries = ((audit.with_reason(_summary(r), r.reason), r, r.party_id) for r in reports)
    audit.record_each("delivery.reported", entries, actor=actor, at=now)
    by_party = defaultdict(list)
    for report in reports if actor.is_staff else ():
        by_party[report.party_id].append(report)
    notices = []
    for party_id, (first, *more) in by_party.items():
        text = _("The TSO has measured %(what)s.") % {"what": _summary(first)}
        if more:
            text += " " + _("Further measurements: %(count)d.") % {"count": len(more)}
        notices.append(
            Notification(
                key=f"delivery.measured:{first.pk}",
                text=text,
                tso_id=actor.tso_id,
                party_id=party_id,
                url=first.get_absolute_url(),
                at=now,
            )
        )
    remind(notices)


@operation(STAFF_AND_BSPS, Right.TRADE)
def withdraw_report(*, actor: Actor, report_id: int, reason: str, now: datetime) -> DeliveryReport:
    report = DeliveryReport.objects.visible_to(actor).get(pk=report_id)
    if report.state != DeliveryReport.State.ACTIVE:
        raise Conflict(_("%(report)s no longer counts.") % {"report": report})
    if outcome := outcomes_named(actor, [report.activation]).get(report.activation):
        if not actor.is_staff:
            _check_open(actor, outcome, _final_days(actor, [outcome]), now)
        mark_changed(actor.tso_id, context.days_affected(outcome.activation), str(report))
    report.state = DeliveryReport.State.WITHDRAWN
    report.save(update_fields=["state"])
    _follow_causes([report] if report.cause else [])
    audit.announce(
        "delivery.withdrawn",
        audit.with_reason(_("Withdrawn: %(what)s") % {"what": _summary(report)}, reason),
        actor=actor,
        subject=report,
        at=now,
        to=[report.party_id] if actor.is_staff else [],
        party_id=report.party_id,
    )
    return report
