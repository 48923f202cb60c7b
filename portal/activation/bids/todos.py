"""What stands in the way of energy bids, while something can be done about it."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.activation.bids.bars import lapsed_bids
from portal.activation.bids.rules import euro_rate
from portal.activation.bids.withdrawing import gate_of
from portal.activation.models.bids import EnergyBid
from portal.auctions.commands.auctions import RATES
from portal.core.access import Actor, Right, Role
from portal.core.formatting import date_label
from portal.core.registry import Todo
from portal.markets.calendar import Calendar
from settlement.activation.terms import ordering_time
from settlement.periods import delivery_day, to_instant, to_utc

_HORIZON = timedelta(hours=36)


def _coming(actor: Actor, now: datetime) -> QuerySet[EnergyBid]:
    bids = EnergyBid.objects.visible_to(actor).standing()
    return bids.filter(start__gt=now, start__lt=now + _HORIZON).order_by("start", "pk")


def lapsed(actor: Actor, now: datetime) -> Iterator[Todo]:
    if Role.BSP not in actor.roles or not (bids := list(_coming(actor, now))):
        return
    calendar = Calendar(actor.tso_id)
    gates = {start: gate_of(calendar, start) for start in {bid.start for bid in bids}}
    bids = [bid for bid in bids if now < gates[bid.start]]
    bars = {pk: bar for pk, bar in lapsed_bids(calendar, bids, now) if bar.cause.is_the_bsps}
    if first := next((bid for bid in bids if bid.pk in bars), None):
        title = ngettext(
            "Change %(count)d energy bid that cannot be activated",
            "Change %(count)d energy bids that cannot be activated",
            len(bars),
        )
        bar = bars[first.pk]
        text = _("%(why)s (%(rule)s) Such a bid earns nothing, and covers no obligation.")
        yield Todo(
            kind="energy_bids.lapsed",
            title=title % {"count": len(bars)},
            consequence=text % {"why": bar.why, "rule": bar.rule},
            action=_("Open the first"),
            url=first.get_absolute_url(),
            deadline=gates[first.start],
            right=Right.TRADE,
        )


def missing_rates(actor: Actor, now: datetime) -> Iterator[Todo]:
    calendar = Calendar(actor.tso_id)
    days = {delivery_day(to_instant(now + _HORIZON * n / 2)) for n in range(3)}
    if not actor.is_staff or not any(
        calendar.nearest_rulebook(day).activation.takes_euro_bids for day in days
    ):
        return
    firsts = {}
    in_euros = _coming(actor, now).filter(currency="EUR").order_by("-start")
    for start in map(to_instant, in_euros.values_list("start", flat=True).distinct()):
        firsts[delivery_day(start)] = start
    for day, start in firsts.items():
        if calendar.nearest_rulebook(day).currency != "EUR" and not euro_rate(calendar, day):
            yield Todo(
                kind="energy_bids.rate",
                title=_("Set the euro's rate for %(day)s") % {"day": date_label(day)},
                consequence=_("Until then, the day's energy bids in euros cannot be activated."),
                action=_("Set a rate"),
                url=f"{RATES.url('new')}?first_day={day}",
                deadline=to_utc(ordering_time(start, calendar.figures(day))),
                right=Right.TRADE,
            )
