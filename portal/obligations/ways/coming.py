"""What a BSP owes now and next, each with the address of its ways out."""

from datetime import datetime
from typing import NamedTuple

from portal.core.access import Actor
from portal.obligations.position import Position
from portal.obligations.ways.asking import LOOKED_AHEAD_S, next_stretch, ways_url
from portal.obligations.words import near_label, range_label
from portal.parties.models import Party
from settlement.periods import HOUR_S, QUARTER_S, period_start, to_instant


class Coming(NamedTuple):
    """What is owed of one product in one zone, now or next."""

    market: str
    mw: str
    when: str
    is_now: bool
    url: str


def coming(actor: Actor, party: Party, now: datetime) -> list[Coming]:
    start = period_start(to_instant(now), QUARTER_S)
    position = Position(party, start, start + LOOKED_AHEAD_S)
    stretches = filter(None, (next_stretch(position, m, start) for m in position.markets))
    return [
        Coming(
            f"{portion.product.label}, {portion.zone}",
            range_label(portion.hourly_w.values()),
            f"{near_label(period_start(portion.start, HOUR_S))} – {near_label(portion.end)}",
            portion.start == start,
            ways_url(actor, party.pk, portion),
        )
        for portion in sorted(stretches, key=lambda portion: portion.start)
    ]
