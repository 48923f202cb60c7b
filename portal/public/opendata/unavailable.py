"""Why staff made bids unavailable, where the terms publish that (ACT-7)."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from portal.activation.models.orders import Restriction
from settlement.codes import Product
from settlement.periods import day_end, day_start


class Unavailability(NamedTuple):
    """It names no company, object, volume or price (PUB-2)."""

    zone: str
    product: Product
    start: datetime
    end: datetime
    ground: Restriction.Ground
    published_at: datetime
    lifted_at: datetime | None


def unavailabilities(
    tso_id: int, days: Sequence[date], zones: Sequence[str]
) -> list[Unavailability]:
    found = Restriction.objects.published().filter(tso=tso_id, zone__in=zones)
    rows = found.between(day_start(days[0]), day_end(days[-1])).order_by("start", "pk")
    return [
        Unavailability(
            row.zone,
            Product(row.product),
            row.start,
            row.end,
            Restriction.Ground(row.ground),
            row.created_at,
            row.lifted_at,
        )
        for row in rows
    ]
