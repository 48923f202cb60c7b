"""The history of a changed report, and who hears of it."""

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.formatting import day_label, deadline_label, spans_label
from portal.core.notifications import notify
from portal.trades.bilateral.sides import (
    Gates,
    needs_answer,
)
from portal.trades.models import Trade
from portal.trades.sending import (
    Figures,
    Sender,
    described,
)
from settlement.periods import QUARTER_S


def _warning(side: Trade, changed: Figures, gates: Gates) -> str:
    """Say what the change leaves for a side to answer."""
    if not (asked := [q for q in side.quarters if q.start in changed and needs_answer(q)]):
        return ""
    if differing := [quarter.start for quarter in asked if quarter.counted.differs]:
        text = _("The reports differ at %(spans)s.")
    else:
        text = _("Its figures for %(spans)s count unless you report others.")
    text %= {"spans": spans_label(differing or [quarter.start for quarter in asked], QUARTER_S)}
    if first := next((quarter.start for quarter in asked if gates.is_open(quarter.start)), None):
        gate = deadline_label(gates.closes(first))
        text += " " + _("The first gate closes %(gate)s (POS-2).") % {"gate": gate}
    return text


def tell(sender: Sender, trade: Trade, before: Figures, changed: Figures, gates: Gates) -> None:
    """Each side's history gives the figures as it sees them. Staff's reason is for one alone."""
    assert trade.opposite is not None
    actor, now = sender.actor, sender.now
    text = _("%(party)s reported its trade with %(other)s in %(zone)s on %(day)s")
    if actor.is_staff:
        text = _(
            "The TSO entered the report of %(party)s on its trade with %(other)s "
            "in %(zone)s on %(day)s"
        )
    about = {"party": trade.party, "other": trade.counterparty, "zone": trade.zone}
    text %= about | {"day": day_label(trade.day)}
    for side, sign in ((trade, 1), (trade.opposite, -1)):
        summary = audit.with_reason(text, sender.reason if side is trade else "")
        seen = [{start: wh and sign * wh for start, wh in f.items()} for f in (before, changed)]
        entry = audit.record(
            "trade.reported",
            summary,
            actor=actor,
            subject=side,
            at=now,
            party_id=side.party_id,
            changes=described(*seen),
        )
        warning = _warning(side, changed, gates)
        is_taken_back = side is not trade and None in changed.values()
        if warning or is_taken_back or actor.is_staff:
            words = f"{summary.removesuffix('.')}. {warning}".strip()
            key = f"trade.reported:{entry.pk}"
            notify(key, words, tso_id=side.tso_id, party_id=side.party_id, url=entry.url, at=now)
