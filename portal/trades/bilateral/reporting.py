"""The one way in which a report changes, whether from the grid, a form, a file or the API."""

from collections.abc import Callable, Mapping
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core.access import Actor, Role
from portal.core.attachments import Document
from portal.core.formatting import day_label, deadline_label, megawatts, spans_label
from portal.core.refusals import Conflict, Refused
from portal.markets.days import outdate_days
from portal.obligations.files import party_named
from portal.obligations.locks import lock_parties
from portal.parties.standing import standing_of
from portal.trades.bilateral.sides import (
    RULE,
    Gates,
    TradeKey,
    brps_of,
    find_side,
    state_of,
)
from portal.trades.bilateral.telling import tell
from portal.trades.models import Quarter, Trade, TradeReport
from portal.trades.sending import (
    Figures,
    Sender,
    altered,
    by_day,
    file_series,
    require_version,
    sending,
)
from settlement.periods import QUARTER_S, clock_label
from settlement.trading.matching import Outcome
from settlement.trading.sheets import MOST_QUARTER_WH, read_trades


def _require_open(trade: Trade, gates: Gates, changed: Figures) -> None:
    if not gates.is_open(first := min(changed)):
        text = _(
            "%(trade)s: the quarter from %(time)s closed %(gate)s. "
            "Leave it as it is, or ask the TSO to correct it."
        )
        about = {
            "trade": trade,
            "time": clock_label(first),
            "gate": deadline_label(gates.closes(first)),
        }
        raise Refused(RULE, text % about, field="start")


def _require_standing(sender: Sender, trade: Trade, before: Figures, changed: Figures) -> None:
    """Who may not trade can still lessen a trade, or deny one that is reported against it."""
    if all(
        min(0, before[start] or 0) <= (wh or 0) <= max(0, before[start] or 0)
        for start, wh in changed.items()
    ):
        return
    about = {"day": day_label(trade.day), "other": trade.counterparty}
    if steps := standing_of(trade.party, Role.BRP, trade.day, sender.calendar).open_steps:
        text = _("You may not trade on %(day)s.") % about
        raise Refused(steps[0].rule, f"{text} {steps[0].title}: {steps[0].detail}")
    if not standing_of(trade.counterparty, Role.BRP, trade.day, sender.calendar).is_qualified:
        # Why not is that company's own business.
        text = _("No trade with %(other)s can be reported for %(day)s. Ask them, or the TSO.")
        raise Refused(RULE, text % about, field="other_id")


def _opposite(trade: Trade) -> Trade:
    """Return the other side, and write both where the trade is new."""
    if trade.opposite is None:
        trade.save()
        trade.opposite = Trade.objects.create(
            tso_id=trade.tso_id,
            party=trade.counterparty,
            counterparty=trade.party,
            opposite=trade,
            day=trade.day,
            zone=trade.zone,
            retailer=trade.counterparty_retailer,
            counterparty_retailer=trade.retailer,
        )
    trade.opposite.opposite = trade
    return trade.opposite


def _sum_up(side: Trade) -> None:
    quarters = side.quarters
    side.state = state_of(quarters)
    side.bought_wh = sum(max(0, quarter.counted.wh) for quarter in quarters)
    side.sold_wh = sum(max(0, -quarter.counted.wh) for quarter in quarters)
    side.save()


def _change(sender: Sender, trade: Trade, figures: Figures, *, replace: bool = True) -> bool:
    """Return whether anything changed. The caller has locked both parties."""
    before = {quarter.start: quarter.own_wh for quarter in trade.quarters}
    if not (changed := altered(before, figures)):
        return False
    if any(abs(wh or 0) > MOST_QUARTER_WH for wh in changed.values()):
        text = _("A quarter holds at most %(limit)s MWh. Check the unit.")
        raise Refused("MONEY-1", text % {"limit": megawatts(MOST_QUARTER_WH)})
    gates = Gates(sender.calendar, trade.day, sender.now)
    if not sender.actor.is_staff:
        _require_open(trade, gates, changed)
        _require_standing(sender, trade, before, changed)
    if not replace and (taken := [start for start in changed if before[start] is not None]):
        text = _(
            "%(trade)s already has other figures at %(spans)s. "
            "To change them, give each quarter's new total and choose “replace”."
        )
        raise Conflict(text % {"trade": trade, "spans": spans_label(taken, QUARTER_S)})
    opposite = _opposite(trade)
    report = TradeReport(
        tso_id=trade.tso_id, party=trade.party, trade=trade, day=trade.day, reason=sender.reason
    )
    sender.store(report, trade.report, before | changed)
    trade.report = report
    _sum_up(trade)
    _sum_up(opposite)
    tell(sender, trade, before, changed, gates)
    return True


def _outdate(sender: Sender, days: list[date]) -> None:
    outdate_days(sender.actor.tso_id, days, _("A change to a bilateral trade"))


def _report(
    sender: Sender,
    series: Mapping[TradeKey, Figures],
    *,
    replace: bool,
    seen_version: int | None = None,
) -> list[Trade]:
    party, trades, days = sender.party, [], []
    lock_parties(party.tso_id, party.pk, *(key.counterparty.pk for key in series))
    for (key, day), figures in by_day(series).items():
        sender.rulebook(day, key.zone)
        trade = find_side(party, key, day, sender.calendar)
        require_version(trade.version, seen_version)
        if _change(sender, trade, figures, replace=replace or seen_version is not None):
            days.append(day)
        trades += [trade] if trade.pk else []
    _outdate(sender, days)
    return trades


@sending
def report_trade(
    *,
    actor: Actor,
    other_id: int,
    zone: str,
    figures: Figures,
    retailer: str = "",
    counterparty_retailer: str = "",
    replace: bool = False,
    seen_version: int | None = None,
    party_id: int | None = None,
    reason: str = "",
    now: datetime,
) -> list[Trade]:
    """Take Wh bought in each quarter, with a sale negative. Other quarters stay as they are.

    A figure that the side has reported changes only with `replace`, or the `seen_version`.
    """
    sender = Sender(actor, party_id, reason, now)
    key = TradeKey(brps_of(actor.tso_id).get(pk=other_id), zone, retailer, counterparty_retailer)
    return _report(sender, {key: figures}, replace=replace, seen_version=seen_version)


@sending
def report_trade_file(
    *,
    actor: Actor,
    file: Document,
    replace: bool = False,
    party_id: int | None = None,
    reason: str = "",
    now: datetime,
) -> list[Trade]:
    """All of it is entered, or none."""
    sender = Sender(actor, party_id, reason, now)
    others = list(brps_of(actor.tso_id).exclude(pk=sender.party.pk))

    def key_of(names: tuple[str, ...], day: date) -> TradeKey:
        key = TradeKey(party_named(names[0], others), *names[1:])
        sender.rulebook(day, key.zone)
        return TradeKey.of(find_side(sender.party, key, day, sender.calendar))

    series = file_series(file, read_trades, key_of)
    return _report(sender, series, replace=replace)


def _answer(
    actor: Actor,
    trade_id: int,
    figure_for: Callable[[Quarter], int | None],
    seen: tuple[int | None, int | None],
    reason: str,
    now: datetime,
) -> Trade:
    """Give each quarter that the actor may change the figure that follows from both reports."""
    own = Trade.objects.visible_to(actor)
    party_id, other_id = own.values_list("party", "counterparty").get(pk=trade_id)
    sender = Sender(actor, party_id, reason, now)
    lock_parties(actor.tso_id, party_id, other_id)
    trade = own.with_reports().get(pk=trade_id)
    require_version(trade.version, seen[0])
    require_version(trade.counterparty_version, seen[1])
    gates = Gates(sender.calendar, trade.day, now)
    wanted = {q.start: wh for q in trade.quarters if (wh := figure_for(q)) != q.own_wh}
    allowed = {start: wh for start, wh in wanted.items() if actor.is_staff or gates.is_open(start)}
    # Where only closed quarters are left, the refusal says so.
    if _change(sender, trade, allowed or wanted):
        _outdate(sender, [trade.day])
    return trade


@sending
def accept_trade(
    *,
    actor: Actor,
    trade_id: int,
    seen_version: int | None = None,
    seen_counterparty_version: int | None = None,
    reason: str = "",
    now: datetime,
) -> Trade:
    """Take over the counterparty's figure wherever it has one."""

    def theirs(quarter: Quarter) -> int | None:
        return quarter.own_wh if quarter.other_wh is None else quarter.other_wh

    return _answer(actor, trade_id, theirs, (seen_version, seen_counterparty_version), reason, now)


@sending
def deny_trade(
    *,
    actor: Actor,
    trade_id: int,
    seen_version: int | None = None,
    seen_counterparty_version: int | None = None,
    reason: str = "",
    now: datetime,
) -> Trade:
    """Report 0 wherever only the counterparty has a figure, so that nothing counts there."""

    def zero(quarter: Quarter) -> int | None:
        return 0 if quarter.counted.rests_on(Outcome.ONLY_OTHER) else quarter.own_wh

    return _answer(actor, trade_id, zero, (seen_version, seen_counterparty_version), reason, now)


@sending
def withdraw_trade(
    *,
    actor: Actor,
    trade_id: int,
    seen_version: int | None = None,
    seen_counterparty_version: int | None = None,
    reason: str = "",
    now: datetime,
) -> Trade:
    """Take the side's figures away. Those of the counterparty then stand alone."""
    seen = seen_version, seen_counterparty_version
    return _answer(actor, trade_id, lambda quarter: None, seen, reason, now)
