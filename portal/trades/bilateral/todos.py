from collections.abc import Iterator
from datetime import datetime

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core.access import Actor, Right, Role
from portal.core.clock import day_of
from portal.core.formatting import day_label, megawatts, spans_label
from portal.core.registry import Todo
from portal.markets.calendar import Calendar
from portal.trades.bilateral.sides import Gates, State, TradeKey, needs_answer
from portal.trades.models import Quarter, Trade
from settlement.periods import QUARTER_S


def _todo(trade: Trade, asked: list[Quarter], gates: Gates, later_days: int) -> Todo:
    title = _("Answer the trade that %(other)s reports in %(zone)s on %(day)s")
    if any(quarter.counted.differs for quarter in asked):
        title = _("Agree with %(other)s on the trade in %(zone)s on %(day)s")
    consequence = _(
        "At %(spans)s the counterparty's figures are not yours. As it stands, %(mwh)s MWh are "
        "settled otherwise than you have reported, and can become imbalance (POS-2)."
    ) % {
        "spans": spans_label([quarter.start for quarter in asked], QUARTER_S),
        "mwh": megawatts(sum(abs(q.counted.wh - (q.own_wh or 0)) for q in asked)),
    }
    if all(quarter.counted.wh == quarter.own_wh for quarter in asked):
        consequence = _(
            "At %(spans)s the counterparty reports %(mwh)s MWh more than you. "
            "As it stands, only your smaller figures count (POS-2)."
        ) % {
            "spans": spans_label([quarter.start for quarter in asked], QUARTER_S),
            "mwh": megawatts(sum(abs((q.other_wh or 0) - q.counted.wh) for q in asked)),
        }
    if later_days:
        more = ngettext(
            "%(count)d later day waits too.", "%(count)d later days wait too.", later_days
        )
        consequence += " " + more % {"count": later_days}
    about = {"other": trade.counterparty, "zone": trade.zone, "day": day_label(trade.day)}
    return Todo(
        kind="trade.unmatched",
        title=title % about,
        consequence=consequence,
        action=_("Compare the reports"),
        url=trade.get_absolute_url(),
        deadline=gates.closes(asked[0].start),
        right=Right.TRADE,
    )


def unmatched_trades(actor: Actor, now: datetime) -> Iterator[Todo]:
    """One for each counterparty's soonest day, so that a long contract does not fill the page."""
    if Role.BRP not in actor.roles:
        return
    unmatched = Trade.objects.visible_to(actor).filter(
        day__gte=day_of(now), state__in=[State.DIFFERING, State.ASKED]
    )
    calendar = Calendar(actor.tso_id)
    days: dict[TradeKey, list[Trade]] = {}
    for trade in unmatched.with_reports().order_by("day", "pk"):
        days.setdefault(TradeKey.of(trade), []).append(trade)
    for trades in days.values():
        for number, trade in enumerate(trades, 1):
            gates = Gates(calendar, trade.day, now)
            if asked := [q for q in trade.quarters if needs_answer(q) and gates.is_open(q.start)]:
                yield _todo(trade, asked, gates, len(trades) - number)
                break
