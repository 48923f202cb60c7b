"""What follows every change to an obligation."""

from collections.abc import Collection, Iterable

from portal.markets.days import outdate_days
from portal.obligations import breaks
from settlement import context
from settlement.periods import delivery_day


def after_change(
    tso_id: int, party_ids: Collection[int], product: str, hours: Iterable[int], cause: object
) -> None:
    days = {delivery_day(hour) for hour in hours}
    reached = {day for own in days for day in context.days_reached(own, product)}
    breaks.mend(tso_id, party_ids)
    outdate_days(tso_id, reached, str(cause))
