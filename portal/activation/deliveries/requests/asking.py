from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.activation.deliveries.files import each_checked
from portal.activation.models.deliveries import FigureRequest
from portal.core import attachments, audit
from portal.core.access import BSPS, STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.dated import check_not_past
from portal.core.formatting import date_label, moment_label
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from portal.obligations.terms import require_span
from portal.obligations.words import when_label
from portal.parties.models import Party
from portal.resources.models import MeteringPoint, Tenure
from portal.resources.models.register import sharing_a_day
from settlement.faults import NOWHERE, Origin
from settlement.periods import QUARTER_S, delivery_day, to_instant, to_utc
from settlement.reading.words import quoted

_State = FigureRequest.State


class PointFigure(NamedTuple):
    metering_point: str
    start: int
    end: int
    wh: int
    origin: Origin = NOWHERE


@operation(STAFF, Right.TRADE)
def ask_for_figures(
    *,
    actor: Actor,
    party_id: int,
    start: datetime,
    end: datetime,
    text: str,
    due_day: date,
    now: datetime,
) -> FigureRequest:
    party = Party.objects.visible_to(actor).get(pk=party_id, is_bsp=True)
    calendar, first_day = Calendar(actor.tso_id), day_of(start)
    rulebook = calendar.require_rulebook(first_day, field="start")
    if not rulebook.activation.asks_delivery_reports:
        message = _("Under %(key)s BSPs keep no figures per connection point for the TSO.")
        raise Refused("ACT-9", message % {"key": rulebook.key}, field="start")
    kept_days = int(calendar.figures(first_day)["connection_point_days"])
    require_span(to_instant(start), to_instant(end), QUARTER_S, kept_days + 1)
    if first_day < (earliest := day_of(now) - timedelta(days=kept_days)):
        message = _("BSPs keep these figures for %(days)d days. Give %(day)s or later.")
        about = {"days": kept_days, "day": date_label(earliest)}
        raise Refused("ACT-9", message % about, field="start")
    if end > now:
        raise Refused("ACT-9", _("Ask only for quarters that have ended."), field="end")
    check_not_past(due_day, day_of(now), field="due_day")
    request = FigureRequest.objects.create(
        tso_id=actor.tso_id,
        party=party,
        start=start,
        end=end,
        text=text,
        due_day=due_day,
        asked_at=now,
    )
    summary = _("The TSO asks for deliveries per connection point for %(when)s, by %(day)s")
    summary %= {"when": when_label(start, end), "day": date_label(due_day)}
    _announce("figures.asked", audit.with_reason(summary, text), actor, request, now)
    return request


def _announce(
    action: str, summary: str, actor: Actor, request: FigureRequest, now: datetime
) -> None:
    to, party_id = audit.other_side(actor, request.party_id), request.party_id
    audit.announce(action, summary, actor=actor, subject=request, at=now, to=to, party_id=party_id)


def _units_by_point(request: FigureRequest) -> dict[str, str]:
    days = day_of(request.start), delivery_day(to_instant(request.end) - 1)
    held = Tenure.objects.confirmed().during(*days).filter(bsp=request.party_id)
    points = MeteringPoint.objects.during(*days).filter(sharing_a_day(held))
    return dict(points.values_list("code", "resource__name"))


@operation(BSPS, Right.TRADE)
def answer_request(
    *,
    actor: Actor,
    request_id: int,
    figures: Sequence[PointFigure],
    file: attachments.Document,
    now: datetime,
) -> FigureRequest:
    """A further answer replaces the one before. `file` is kept as it was sent."""
    request = FigureRequest.objects.visible_to(actor).get(pk=request_id)
    if request.state == _State.WITHDRAWN:
        raise Conflict(_("The TSO has withdrawn the request."))
    units, covered_until = _units_by_point(request), defaultdict[str, int](int)

    def row_of(figure: PointFigure) -> list[object]:
        code = "".join(figure.metering_point.split())
        if code not in units:
            text = _("%(code)s was not a metering point of yours at that time.")
            raise Refused("ACT-9", text % {"code": quoted(code)}, field="metering_point")
        if figure.start < to_instant(request.start) or figure.end > to_instant(request.end):
            text = _("Give times within %(span)s, which the TSO asks about.")
            span = when_label(request.start, request.end)
            raise Refused("ACT-9", text % {"span": span}, field="start")
        if figure.start < covered_until[code]:
            text = _("Another row has this point at %(time)s too. Give each time once.")
            raise Refused("", text % {"time": moment_label(to_utc(figure.start))}, field="start")
        covered_until[code] = figure.end
        return [code, units[code], figure.start, figure.end, figure.wh]

    request.figures = each_checked(sorted(figures, key=lambda one: one.start), row_of)
    request.state, request.answered_at = _State.DONE, now
    request.save()
    attachments.current(request).update(replaced_at=now)
    attachments.attach(
        file, actor=actor, subject=request, party_id=request.party_id, purpose="file", now=now
    )
    summary = _("%(party)s answered %(request)s. Metering points: %(count)d")
    about = {"party": request.party.name, "request": request, "count": len(covered_until)}
    _announce("figures.answered", summary % about, actor, request, now)
    return request


@operation(STAFF, Right.TRADE)
def withdraw_request(*, actor: Actor, request_id: int, reason: str, now: datetime) -> FigureRequest:
    request = FigureRequest.objects.visible_to(actor).get(pk=request_id)
    if request.state != _State.ASKED:
        raise Conflict(_("Only a request that waits for its answer can be withdrawn."))
    request.state = _State.WITHDRAWN
    request.save(update_fields=["state"])
    summary = audit.with_reason(_("Withdrawn: %(what)s") % {"what": request}, reason)
    _announce("figures.withdrawn", summary, actor, request, now)
    return request
