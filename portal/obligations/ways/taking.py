"""One confirmation carries a way out through, together with the report of what it leaves."""

from datetime import datetime
from typing import Any

from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.refusals import Conflict, Refused
from portal.obligations.acting import Acting, Call, deal
from portal.obligations.buybacks.buying import buy_back
from portal.obligations.locks import lock_parties
from portal.obligations.models import Buyback, Shortfall, Transfer
from portal.obligations.shortfalls.reporting import report_shortfall
from portal.obligations.transfers.agreeing import offer_transfer
from portal.obligations.transfers.moving import move_delivery
from portal.obligations.ways.finding import Kind, Ways
from settlement.codes import Cause
from settlement.obligations.portions import Portion

Made = Transfer | Buyback | Shortfall


def _receiver_ids(kind: Kind, choice: str) -> list[int]:
    """Both parties have to be locked in one step, before the way is worked out."""
    pk = choice.partition(":")[0]
    return [int(pk)] if kind is Kind.TRANSFER and pk.isdecimal() and len(pk) < 18 else []


@deal
def take_way(
    *,
    actor: Actor,
    need: Portion,
    kind: str,
    choice: str = "",
    cause: str = Cause.NOTIFIED,
    seen: str = "",
    call: Call | None = None,
    now: datetime,
) -> list[Made]:
    """`seen` is the fingerprint of the way as it was shown. Return what was made, the way first."""
    acting, kind = Acting.of(actor, call, now), Kind(kind)
    lock_parties(actor.tso_id, acting.party.pk, *_receiver_ids(kind, choice))
    ways = Ways(acting, acting.party, need, cause)
    if kind not in ways.kinds or kind is Kind.SILENCE:
        raise Refused("", _("These terms have no such way for this product."), field="way")
    way = ways.way(kind)
    if seen and seen != way.fingerprint:
        text = _("The hours, the cost or what you owe have changed. Look at the ways out again.")
        raise Conflict(way.closed_because or text)
    if way.closed_because:
        raise Refused(way.rule, way.closed_because, field="way")
    chosen = {option.key: option.arguments for option in way.choices}
    # A receiver is always named: it has to be locked above, and the list may have changed.
    if kind is Kind.MOVE and len(chosen) == 1 and not choice:
        choice = next(iter(chosen))
    if chosen and choice not in chosen:
        text = _("Choose who takes it over.") if kind is Kind.TRANSFER else _("Choose where to.")
        raise Refused("", text, field="choice")
    assert way.covered is not None
    shared: dict[str, Any] = {"actor": actor, "call": call, "now": now, "portion": way.covered}
    made: list[Made] = []
    if kind is Kind.MOVE:
        made.append(move_delivery(**shared | chosen[choice]))
    elif kind is Kind.TRANSFER:
        made.append(offer_transfer(**shared | chosen[choice]))
    elif kind is Kind.BUYBACK:
        made += buy_back(actor=actor, portion=way.covered, call=call, now=now)
    if reported := way.covered if kind is Kind.SHORTFALL else way.rest:
        made.append(
            report_shortfall(actor=actor, portion=reported, cause=cause, call=call, now=now)
        )
    return made
