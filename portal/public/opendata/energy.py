"""What the public sees of balancing energy: prices and totals of periods that have ended."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from portal.core.clock import day_of
from portal.core.queries import on_days
from portal.markets.calendar import Calendar
from portal.markets.models import MarketDay
from portal.markets.prices import PriceKey, StoredPrices, current_prices
from portal.markets.queries import quarter_values
from portal.runs.coverage import priced_by_activations
from portal.runs.models import Run, RunFiles
from portal.runs.regulation import DayRegulation, day_regulation
from portal.runs.stored import unpack_prices
from settlement.basis import files
from settlement.codes import Product
from settlement.periods import day_periods, to_instant
from settlement.prices.period import PeriodPrice, Prices
from settlement.rulebook import Rulebook

_MFRR = (Product.MFRR_UP, Product.MFRR_DOWN)
_AFRR_COLUMNS = {Product.AFRR_UP: "afrr_up_price", Product.AFRR_DOWN: "afrr_down_price"}


class PublishedPrice(NamedTuple):
    price: PeriodPrice
    period_s: int
    currency: str
    is_final: bool
    afrr_cents: Mapping[Product, int]

    @property
    def end(self) -> int:
        return self.price.start + self.period_s

    @property
    def afrr_up_cents(self) -> int | None:
        return self.afrr_cents.get(Product.AFRR_UP)

    @property
    def afrr_down_cents(self) -> int | None:
        return self.afrr_cents.get(Product.AFRR_DOWN)


class ActivatedTotal(NamedTuple):
    zone: str
    start: int
    end: int
    product: Product
    wh: int


class PublishedEnergy:
    """Some of a TSO's zones on some days, in the order of time and then zone (PUB-1)."""

    def __init__(
        self, calendar: Calendar, days: Sequence[date], zones: Sequence[str], now: datetime
    ) -> None:
        self._calendar, self._zones, self._now = calendar, sorted(zones), to_instant(now)
        self._rulebooks = {day: book for day in days if (book := calendar.rulebook(day))}
        self._begun = [day for day in self._rulebooks if day <= day_of(now)]
        self._computed: dict[date, DayRegulation] = {}

    @cached_property
    def _stored(self) -> StoredPrices:
        return current_prices(
            self._calendar,
            self._rulebooks,
            zone__in=self._zones,
            file__in=(files.DAY_AHEAD.name, files.REGULATION.name),
            column__in=("price", *_AFRR_COLUMNS.values()),
        )

    def _quarters(self, day: date, *key: str) -> dict[int, int]:
        if (PriceKey(*key), day) not in self._stored:
            return {}
        values = quarter_values(self._stored, PriceKey(*key), day)
        return {s: v for s, v in zip(day_periods(day), values, strict=True) if v is not None}

    def day_ahead_cents(self, zone: str, day: date) -> dict[int, int]:
        """By the quarter. They are the exchange's, and public before their day."""
        return self._quarters(day, files.DAY_AHEAD.name, "price", zone)

    def _regulation(self, day: date) -> DayRegulation:
        if day not in self._computed:
            self._computed[day] = day_regulation(self._calendar, day)
        return self._computed[day]

    def _ended(self, day: date, rulebook: Rulebook) -> list[int]:
        period_s = rulebook.period_s
        return [start for start in day_periods(day, period_s) if start + period_s <= self._now]

    def _binding_runs(self) -> dict[date, int]:
        runs = Run.objects.binding().filter(on_days(self._begun), tso=self._calendar.tso_id)
        return dict(runs.order_by("number").values_list("day", "pk"))

    def prices(self) -> Iterator[PublishedPrice]:
        """A final day has the prices that are invoiced, and another those that a run would set."""
        binding = self._binding_runs()
        for day in self._begun:
            rulebook = self._rulebooks[day]
            # A period whose day-ahead price was only estimated is not published.
            known = {zone: own for zone in self._zones if (own := self.day_ahead_cents(zone, day))}
            if not known:
                continue
            prices = _run_prices(binding[day]) if day in binding else self._regulation(day).prices
            afrr = {zone: self._afrr_cents(zone, day) for zone in known}
            for start in self._ended(day, rulebook):
                for zone, priced in known.items():
                    if start in priced and (price := prices.get((zone, start))):
                        yield PublishedPrice(
                            price,
                            rulebook.period_s,
                            rulebook.currency,
                            day in binding,
                            afrr[zone].get(start, {}),
                        )

    def _afrr_cents(self, zone: str, day: date) -> dict[int, dict[Product, int]]:
        found: dict[int, dict[Product, int]] = defaultdict(dict)
        for product, column in _AFRR_COLUMNS.items():
            for start, cents in self._quarters(day, files.REGULATION.name, column, zone).items():
                found[start][product] = cents
        return found

    def totals(self) -> Iterator[ActivatedTotal]:
        """mFRR is 0 where none was activated, but only on days whose activations Kvart holds."""
        if not self._begun:
            return
        tso_id = self._calendar.tso_id
        complete = priced_by_activations(tso_id, self._begun)
        known = MarketDay.objects.filter(on_days(self._begun), tso=tso_id)
        for day in sorted({*known.values_list("day", flat=True), *complete} & {*self._begun}):
            rulebook = self._rulebooks[day]
            sums: dict[tuple[str, int], Counter[Product]] = defaultdict(Counter)
            for key, wh in self._regulation(day).activated_wh.items():
                sums[key.zone, key.start][key.product] += wh
            # Inputs that a run would refuse give neither prices nor totals, which is no zero.
            is_whole = day in complete and bool(sums or self._regulation(day).prices)
            always = _MFRR if is_whole else ()
            for start in self._ended(day, rulebook):
                end = start + rulebook.period_s
                for zone in self._zones:
                    own = sums[zone, start]
                    for product in Product:
                        if product in own or product in always:
                            yield ActivatedTotal(zone, start, end, product, own[product])


def _run_prices(run_id: int) -> Prices:
    return unpack_prices(RunFiles.objects.values_list("prices", flat=True).get(run=run_id))
