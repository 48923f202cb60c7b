"""A suspension as a part of the party's standing (SAN-1)."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Q
from django.utils.translation import gettext as _

from portal.breaches.models import Breach, Sanction
from portal.core.access import Role
from portal.core.formatting import date_label
from portal.markets.calendar import Calendar
from portal.parties.standing import Question, Stake, Step, at_stake
from settlement.codes import Reserve


def markets_of(breach: Breach, day: date) -> list[Reserve]:
    """A BRP has none: it is suspended from all trade."""
    products = Calendar(breach.tso_id).nearest_rulebook(day).products
    return list(dict.fromkeys(p.reserve for p in products)) if breach.role == Role.BSP else []


def steps(question: Question) -> Iterator[Step]:
    day = question.day
    holding = Sanction.objects.filter(
        Q(lifted_on=None) | Q(lifted_on__gt=day),
        party=question.party,
        breach__role=question.role,
        first_day__lte=day,
        last_day__gte=day,
    )
    for suspension in holding:
        assert suspension.last_day is not None
        yield Step(
            key="suspension",
            title=_("Suspended from %(market)s") % {"market": suspension.market_label},
            detail=_("It lasts through %(day)s.") % {"day": date_label(suspension.last_day)},
            rule="SAN-1",
            state="waiting",
            url=suspension.get_absolute_url(),
            action=_("See the decision"),
            market=Reserve(suspension.market) if suspension.market else None,
        )


def suspension_effects(
    breach: Breach, market: str = "", days: tuple[date, date] | None = None
) -> Iterator[str]:
    if breach.role != Role.BSP:
        yield _("No new trade can be reported for those days. Imbalances are settled as ever.")
        return
    yield _(
        "For those days no new bid is taken in that market, and no obligation can be taken over. "
        "Open bids win nothing, unless it is lifted before their auction clears."
    )
    yield from at_stake(Stake(breach.party, market=Reserve(market) if market else None, days=days))
