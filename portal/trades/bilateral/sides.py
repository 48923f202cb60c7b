"""Who can be the other side of a trade, and where a side stands."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from portal.trades.bilateral.retailers import retailer_named
from portal.trades.models import Quarter, Trade
from settlement.periods import has_passed, to_utc
from settlement.trading.matching import Outcome
from settlement.trading.terms import trade_lead_s

RULE = "POS-2"
State = Trade.State


class TradeKey(NamedTuple):
    """What tells a party's trades of a day apart."""

    counterparty: Party
    zone: str
    retailer: str = ""
    counterparty_retailer: str = ""

    @staticmethod
    def of(trade: Trade) -> "TradeKey":
        return TradeKey(trade.counterparty, trade.zone, trade.retailer, trade.counterparty_retailer)


def brps_of(tso_id: int) -> QuerySet[Party]:
    return Party.objects.filter(tso=tso_id, is_brp=True)


def _checked_key(party: Party, key: TradeKey, day: date, calendar: Calendar) -> TradeKey:
    """Return the key with its retailers as both sides must spell them."""
    if key.counterparty == party:
        raise Refused(RULE, _("A trade is between two BRPs. Name another."), field="other_id")
    if not calendar.require_rulebook(day, field="start").trades.names_retailers:
        if key.retailer or key.counterparty_retailer:
            text = _("Trades under these terms name no retailers. Leave them out.")
            raise Refused(RULE, text, field="retailer")
        return key
    return key._replace(
        retailer=retailer_named(key.retailer, party, day, is_own=True),
        counterparty_retailer=retailer_named(
            key.counterparty_retailer, key.counterparty, day, is_own=False
        ),
    )


def _side_of(party: Party, key: TradeKey, day: date) -> Trade:
    """Return the party's side, which is unsaved where nobody has reported the trade."""
    named = {"tso_id": party.tso_id, "party": party, "day": day, **key._asdict()}
    return Trade.objects.with_reports().filter(**named).first() or Trade(**named)


def find_side(party: Party, key: TradeKey, day: date, calendar: Calendar) -> Trade:
    """A trade that is there can still be changed after one of its retailers has moved."""
    if (trade := _side_of(party, key, day)).pk:
        return trade
    return _side_of(party, _checked_key(party, key, day, calendar), day)


class Gates:
    """When the quarters of a day close."""

    def __init__(self, calendar: Calendar, day: date, now: datetime) -> None:
        self.lead_s, self.now = trade_lead_s(calendar.figures(day)), now

    def closes(self, start: int) -> datetime:
        return to_utc(start - self.lead_s)

    def is_open(self, start: int) -> bool:
        return not has_passed(self.closes(start), arrived=self.now)


def needs_answer(quarter: Quarter) -> bool:
    """The other side has said something that this one has not agreed to."""
    return quarter.counted.differs or quarter.counted.rests_on(Outcome.ONLY_OTHER)


def state_of(quarters: Sequence[Quarter]) -> State:
    counted = [quarter.counted for quarter in quarters]
    if any(one.differs for one in counted):
        return State.DIFFERING
    for lone, state in ((Outcome.ONLY_OTHER, State.ASKED), (Outcome.ONLY_OWN, State.WAITING)):
        if any(one.rests_on(lone) for one in counted):
            return state
    is_matched = any(one.outcome is Outcome.MATCHED for one in counted)
    return State.MATCHED if is_matched else State.WITHDRAWN
