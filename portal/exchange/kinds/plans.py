"""A BSP's reserve plans, and a BRP's plans and bilateral trades."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Generic, TypeVar

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.core.formatting import day_label
from portal.core.refusals import Refused
from portal.exchange.handling import (
    Handled,
    Handler,
    Incoming,
    SeriesFault,
    SeriesRefused,
    read_each,
    root_name,
)
from portal.markets.calendar import Calendar
from portal.obligations.files import party_named
from portal.obligations.locks import TRADERS, lock_parties
from portal.obligations.plans.reading import DayPlans
from portal.obligations.plans.sending import send_plan
from portal.obligations.terms import Terms
from portal.parties.models import Party
from portal.trades.bilateral.reporting import report_trade
from portal.trades.bilateral.sides import TradeKey, find_side
from portal.trades.plans.sending import PlanKey, send_production_plan
from portal.trades.sending import SENDERS, instant_label
from settlement.cim import plans
from settlement.cim.codes import Coded
from settlement.cim.plans import BalancePlan, PlanReader, ReservePlan, TradeSchedule
from settlement.codes import Product
from settlement.obligations.portions import Portion
from settlement.periods import delivery_day
from settlement.reading.xml_documents import child_text, children

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

K = TypeVar("K", bound=Hashable)
_MOST_SERIES_OF_A_DAY = 400


@dataclass(slots=True)
class _Sums(Generic[K]):
    """A document's figures by day and key, and the series that they came from."""

    figures: dict[tuple[date, K], Counter[int]] = field(default_factory=dict)
    _mrids: dict[tuple[date, K], list[str]] = field(default_factory=lambda: defaultdict(list))
    _given: dict[tuple[K, Hashable, int], str] = field(default_factory=dict)

    def add(self, mrid: str, key: K, share: Hashable, figures: Mapping[int, int]) -> None:
        """The shares of a key are added up. One share gives each period once."""
        for start in figures:
            if other := self._given.get((key, share, start)):
                text = _("The series %(other)s gives %(time)s too. Give each period once.")
                raise Refused("", text % {"other": other, "time": instant_label(start)})
        for start, figure in figures.items():
            self._given[key, share, start] = mrid
            self.figures.setdefault((delivery_day(start), key), Counter())[start] += figure
        for day in {delivery_day(start) for start in figures}:
            self._mrids[day, key].append(mrid)

    def sent(
        self, send: Callable[[K, dict[int, int]], object], rule_of: Callable[[K], str]
    ) -> Iterator[SeriesFault]:
        if len(self.figures) > _MOST_SERIES_OF_A_DAY:
            text = _("That fills more than %(limit)d series of a day. Send them in parts.")
            raise Refused("", text % {"limit": _MOST_SERIES_OF_A_DAY})
        for day, key in self.figures:
            try:
                send(key, dict(self.figures[day, key]))
            except Refused as refusal:
                rule = refusal.rule or rule_of(key)
                yield from (SeriesFault(m, rule, refusal.message) for m in self._mrids[day, key])

    @property
    def days(self) -> list[date]:
        return sorted({day for day, _key in self.figures})

    def summary(self, count: int) -> str:
        days = " – ".join(dict.fromkeys(map(day_label, (self.days[0], self.days[-1]))))
        return _("Series taken for %(days)s: %(count)d.") % {"days": days, "count": count}


class _Parties:
    def __init__(self, incoming: Incoming) -> None:
        self._codes, self._known = incoming.codes, dict[Coded, Party]()
        self.own = Party.objects.visible_to(incoming.actor).get()

    def named(self, code: Coded) -> Party:
        if code not in self._known:
            self._known[code] = self._codes.party(code)
        return self._known[code]

    def require_own(self, code: Coded | None) -> None:
        if code and self.named(code) != self.own:
            text = _("The series names another company, %(code)s. Send only those of %(own)s.")
            raise Refused("", text % {"code": code, "own": self.own})


def _no_series(name: str) -> Refused:
    return Refused("", _("The document holds no %(name)s.") % {"name": name})


def _reserve_plans(incoming: Incoming) -> Handled:
    actor, root = incoming.actor, incoming.root
    TRADERS.require(actor)
    if any(True for _series in children(root, "UnavailableReserves_TimeSeries")):
        raise Refused(
            "OBL-8", _("UnavailableReserves_TimeSeries is not taken. Report a shortfall instead.")
        )
    reader, parties, terms = PlanReader(root), _Parties(incoming), Terms(actor.tso_id)
    sums, days = _Sums[tuple[Product, str, int | None]](), dict[date, DayPlans]()

    def brp_id(plan: ReservePlan) -> int | None:
        """Where only one BRP fits, the series need not name it, and any name is a contract's."""
        day = delivery_day(min(plan.hourly_w))
        keys = days.setdefault(day, DayPlans(parties.own, day, terms)).keys
        if len(brps := [key.brp for key in keys.get((plan.product, plan.zone), ())]) < 2:
            return None
        if not plan.brp:
            text = _("Name the BRP in marketAgreement.mRID: one of %(names)s.")
            raise Refused("RES-1", text % {"names": ", ".join(map(str, brps))})
        return party_named(plan.brp, brps).pk

    def read(series: "Element") -> None:
        plan = reader.reserve_plan(series)
        parties.require_own(plan.provider)
        sums.add(plan.mrid, (plan.product, plan.zone, brp_id(plan)), plan.share, plan.hourly_w)

    def send(key: tuple[Product, str, int | None], hourly_w: dict[int, int]) -> None:
        portion = Portion.by_hour(key[0], key[1], hourly_w)
        send_plan(actor=actor, portion=portion, brp_id=key[2], now=incoming.now)

    taken, faults = read_each(root, plans.RESERVE_SERIES, read, "OBL-6")
    if faults := [*faults, *sums.sent(send, lambda key: "OBL-6")]:
        raise SeriesRefused(faults)
    if not taken:
        raise _no_series(plans.RESERVE_SERIES)
    url = reverse("obligations:day_plans", args=[sums.days[0], parties.own.pk])
    return Handled(sums.summary(len(taken)), url)


class _Schedules:
    def __init__(self, incoming: Incoming) -> None:
        self._incoming, self._parties = incoming, _Parties(incoming)
        self._reader, self._calendar = PlanReader(incoming.root), Calendar(incoming.actor.tso_id)
        self.sums = _Sums[PlanKey | TradeKey]()

    def read(self, series: "Element") -> None:
        try:
            found = self._reader.schedule(series)
            if isinstance(found, BalancePlan):
                self._parties.require_own(found.party)
                self.sums.add(found.mrid, PlanKey(found.zone, found.kind), None, found.watts)
            else:
                self._add_trade(found)
        except (Refused, ValueError) as error:
            is_trade = child_text(series, "businessType").upper() == plans.TRADE
            rule = getattr(error, "rule", "") or ("POS-2" if is_trade else "POS-3")
            raise Refused(rule, getattr(error, "message", str(error))) from error

    def _add_trade(self, trade: TradeSchedule) -> None:
        """A purchase and a sale between the same two are one trade, and are netted."""
        own = self._parties.own
        buyer, seller = map(self._parties.named, (trade.buyer, trade.seller))
        if own not in (buyer, seller):
            raise Refused("", _("%(own)s is neither the buyer nor the seller.") % {"own": own})
        if not (other := seller if buyer == own else buyer).is_brp:
            raise Refused("", _("A trade is between two BRPs. Name another."))
        retailers = ["", ""]
        day = delivery_day(min(trade.quarter_wh))
        if self._calendar.require_rulebook(day).trades.names_retailers:
            retailers = [trade.retailers[0] or buyer.name, trade.retailers[1] or seller.name]
        sign = 1 if buyer == own else -1
        bought_wh = {start: sign * wh for start, wh in trade.quarter_wh.items()}
        # As the register spells the retailers, or two spellings would overwrite each other.
        side = find_side(own, TradeKey(other, trade.zone, *retailers[::sign]), day, self._calendar)
        self.sums.add(trade.mrid, TradeKey.of(side), sign, bought_wh)

    def lock(self) -> None:
        """All at once and in order, as each trade's own operation would."""
        others = {
            key.counterparty.pk for _day, key in self.sums.figures if isinstance(key, TradeKey)
        }
        lock_parties(self._parties.own.tso_id, self._parties.own.pk, *others)

    def send(self, key: PlanKey | TradeKey, figures: dict[int, int]) -> None:
        actor, now = self._incoming.actor, self._incoming.now
        if isinstance(key, PlanKey):
            send_production_plan(
                actor=actor, zone=key.zone, kind=key.kind, figures=figures, now=now
            )
            return
        report_trade(
            actor=actor,
            other_id=key.counterparty.pk,
            zone=key.zone,
            figures=figures,
            retailer=key.retailer,
            counterparty_retailer=key.counterparty_retailer,
            replace=True,
            now=now,
        )


def _schedules(incoming: Incoming) -> Handled:
    SENDERS.require(incoming.actor)
    schedules = _Schedules(incoming)
    taken, faults = read_each(incoming.root, plans.SCHEDULE_SERIES, schedules.read)
    sums = schedules.sums
    schedules.lock()
    faults += sums.sent(schedules.send, lambda k: "POS-3" if isinstance(k, PlanKey) else "POS-2")
    if faults:
        raise SeriesRefused(faults)
    if not taken:
        raise _no_series(plans.SCHEDULE_SERIES)
    has_plans = any(isinstance(key, PlanKey) for _day, key in sums.figures)
    url = reverse("trades:production_plans" if has_plans else "trades:trades")
    return Handled(sums.summary(len(taken)), url)


def _is_schedule(root: "Element") -> bool:
    kind = child_text(root, "type").upper()
    return (root_name(root), kind) == (plans.SCHEDULE_ROOT, plans.SCHEDULE_TYPE)


HANDLERS = (
    Handler(
        "reserve_plans",
        gettext_lazy("Reserve plans"),
        lambda root: root_name(root) == plans.RESERVE_ROOT,
        _reserve_plans,
        takes_revisions=True,
    ),
    Handler(
        "schedules",
        gettext_lazy("Plans and trades of a BRP"),
        _is_schedule,
        _schedules,
        takes_revisions=True,
    ),
)
