"""A lack of cover in sentences, and the addresses that they lead to."""

from collections.abc import Iterable, Sequence
from datetime import date
from urllib.parse import urlencode

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.activation.cover.reading import Quarter, by_market
from portal.core.formatting import money, spans_label
from portal.obligations.ways.costs import Cost
from portal.obligations.words import range_label
from settlement.periods import QUARTER_S
from settlement.reading.words import listed


def times_label(quarters: Iterable[Quarter], most: int = 4) -> str:
    return spans_label((quarter.start for quarter in quarters), QUARTER_S, most)


def wanted_label(quarters: Sequence[Quarter]) -> str:
    """As in `12 MW of mFRR up in NO1 (02:00–08:00)`."""
    text = _("%(mw)s MW of %(product)s in %(zone)s (%(times)s)")
    return listed(
        [
            text
            % {
                "mw": range_label([quarter.wanted_w for quarter in own]),
                "product": own[0].product.label,
                "zone": own[0].zone,
                "times": times_label(own, most=2),
            }
            for own in by_market(quarters)
        ]
    )


def cost_label(cost: Cost) -> str:
    return f"{money(cost.cents)} {cost.currency}"


def cover_url(day: date, party_id: int | None = None) -> str:
    query = {"day": str(day)} | ({"party_id": str(party_id)} if party_id else {})
    return f"{reverse('activation:cover')}?{urlencode(query)}"


def fill_url(day: date) -> str:
    return f"{reverse('activation:energy_grid')}?{urlencode({'day': day, 'start_from': 'owed'})}"
