"""What counts in each quarter of a trade, and why, in words."""

from itertools import groupby
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.core.formatting import megawatts, span_label
from portal.trades.bilateral.sides import Gates
from portal.trades.models import Quarter
from settlement.periods import QUARTER_S
from settlement.trading.matching import Outcome


class Stretch(NamedTuple):
    """Quarters in a row that are alike."""

    span: str
    own: str
    other: str
    counted: str
    why: str
    differs: bool
    is_open: bool


def why(quarter: Quarter) -> str:
    return {
        Outcome.UNREPORTED: _("Neither side has reported."),
        Outcome.MATCHED: _("The reports match."),
        Outcome.ONLY_OWN: _("The counterparty has not reported, so this report stands alone."),
        Outcome.ONLY_OTHER: _("Only the counterparty has reported, so its report stands."),
        Outcome.BOTH_BUY: _("Both sides say that they buy, so nothing counts."),
        Outcome.BOTH_SELL: _("Both sides say that they sell, so nothing counts."),
        Outcome.SMALLER: _("The sizes differ, so the smaller counts."),
    }[quarter.counted.outcome]


def _deal(bought_wh: int | None) -> str:
    if not bought_wh:
        return _("no report") if bought_wh is None else _("0 MWh")
    text = _("buys %(mwh)s MWh") if bought_wh > 0 else _("sells %(mwh)s MWh")
    return text % {"mwh": megawatts(abs(bought_wh))}


def stretches(quarters: list[Quarter], gates: Gates) -> list[Stretch]:
    """Each side's report is given as that side made it."""
    found = []
    for (*_figures, is_open), alike in groupby(
        quarters, lambda q: (q.own_wh, q.other_wh, gates.is_open(q.start))
    ):
        first = (run := list(alike))[0]
        if first.is_reported:
            counted = _deal(first.counted.wh)
            found.append(
                Stretch(
                    span=span_label(first.start, run[-1].start + QUARTER_S),
                    own=_deal(first.own_wh),
                    other=_deal(first.other_wh and -first.other_wh),
                    counted=_("%(deal)s a quarter") % {"deal": counted}
                    if len(run) > 1
                    else counted,
                    why=why(first),
                    differs=first.counted.differs,
                    is_open=is_open,
                )
            )
    return found
