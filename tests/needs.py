"""A control room's needs and borders, and the selections for them."""

from datetime import timedelta

from portal.activation.models.selections import Selection
from portal.activation.selecting.needs import Figure, NeedKey, set_needs
from portal.activation.selecting.schedule import select_due
from settlement.periods import QUARTER_S, to_utc
from tests.activation import quarter
from tests.entry import mw
from tests.market import NOW

LEAD = timedelta(seconds=450)


def give(market, figures_mw, number=0, *, quarters=1, start=None, now=NOW, **more):
    """`figures_mw` is by zone, or by a pair of zones for a border."""
    start = start or quarter(number)
    figures = [
        Figure(
            NeedKey(key) if isinstance(key, str) else NeedKey(*key),
            start,
            start + quarters * QUARTER_S,
            None if megawatts is None else mw(megawatts),
        )
        for key, megawatts in figures_mw.items()
    ]
    return set_needs(actor=market.staff, figures=figures, now=now, **more)


def select(market, number=0):
    """Let the quarter's ordering time come, and return its selection."""
    start = to_utc(quarter(number))
    select_due(start - LEAD)
    return Selection.objects.get(tso=market.tso, start=start)


def ordered_mw(selection):
    return {order.bid.reference: order.watts / 10**6 for order in selection.orders.all()}
