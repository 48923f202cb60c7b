"""The energy bids' row on the obligations board."""

from datetime import date, datetime

from portal.activation.cover.reading import DayCover
from portal.activation.cover.words import cover_url
from portal.activation.merit import first_activation_day
from portal.markets.calendar import Calendar
from portal.obligations.board import EnergyCover
from portal.obligations.position import Position
from portal.parties.models import Party
from settlement.activation.checking import ENERGY_PRODUCTS
from settlement.obligations.portions import Slot
from settlement.periods import HOUR_S, period_start


def hourly_cover(
    party: Party, day: date, position: Position, now: datetime
) -> dict[Slot, EnergyCover]:
    """Return each hour's least covered quarter."""
    owes = any(product in ENERGY_PRODUCTS for product, _zone in position.markets)
    if not owes or day < first_activation_day(party.tso_id):
        return {}
    quarters, url = (
        DayCover(Calendar(party.tso_id), day, now, party).quarters,
        cover_url(day, party.pk),
    )
    return {
        (q.product, q.zone, period_start(q.start, HOUR_S)): EnergyCover(q.tally.covered_w, url)
        for q in sorted(quarters, key=lambda quarter: -quarter.tally.covered_w)
    }
