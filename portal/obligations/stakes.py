"""The bids and obligations that a loss of prequalification or standing would touch."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.formatting import date_label, megawatts
from portal.obligations.position import owed_between
from portal.obligations.room import offered_between
from portal.parties.standing import Stake
from settlement.bidding.room import Use, by_hour, tied_w
from settlement.codes import Product
from settlement.periods import HOUR_S, day_end, delivery_day, period_start, to_instant

_LOOKED_AHEAD = timedelta(days=400)


def at_stake(stake: Stake) -> Iterator[str]:
    now = clock.now()
    start = period_start(to_instant(now), HOUR_S)
    span = stake.party, start, day_end(clock.day_of(now) + _LOOKED_AHEAD)
    offered = (use for own in offered_between(*span).values() for use in own)
    bids, obligations = (
        list(_lines(uses, stake, start)) for uses in (offered, owed_between(*span))
    )
    if bids:
        text = _("It touches these bids. What no longer fits at the gate is left out (BID-6):")
        yield "\n".join([text, *bids])
    if obligations:
        text = _("It touches these obligations, which stand and are still owed:")
        yield "\n".join([text, *obligations])
    if not bids and not obligations:
        yield _("It touches no capacity bid and no obligation of %(party)s.") % {
            "party": stake.party
        }


def _lines(uses: Iterable[Use], stake: Stake, start: int) -> Iterator[str]:
    touched = [use for use in uses if stake.product in (None, use.product)]
    touched = [use for use in touched if stake.market in (None, use.product.reserve)]
    markets: dict[tuple[Product, str], dict[int, int]] = defaultdict(dict)
    for (zone, hour), own in by_hour(touched).items():
        for product in {use.product for use in own}:
            watts = tied_w(use for use in own if use.product is product)
            is_within = not stake.days or stake.days[0] <= delivery_day(hour) <= stake.days[1]
            if hour >= start and watts > 0 and stake.zone in (None, zone) and is_within:
                markets[product, zone][hour] = watts
    for (product, zone), hours in sorted(markets.items()):
        text = _("• %(product)s in %(zone)s: up to %(mw)s MW, %(hours)d h in all, %(days)s")
        yield text % {
            "product": product.label,
            "zone": zone,
            "mw": megawatts(max(hours.values())),
            "hours": len(hours),
            "days": _days_label(delivery_day(min(hours)), delivery_day(max(hours))),
        }


def _days_label(first: date, last: date) -> str:
    return " – ".join(dict.fromkeys(map(date_label, (first, last))))
