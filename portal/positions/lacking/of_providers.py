"""Gaps in what data providers deliver."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import Count, Max, Q
from django.utils.translation import gettext as _

from portal.core.queries import on_days
from portal.core.series import MISSING, unpack
from portal.markets.models import DataProvider
from portal.positions.lacking.finding import (
    EXPECTED_FOR,
    Balance,
    DataGap,
    Lack,
    Marks,
    Survey,
    list_url,
    some_of,
    starts_of,
    whole_day,
)
from portal.positions.models import METERED, Responsibility, TradingAccount
from settlement.codes import EnergyKind

Delivery = DataProvider.Delivery
_IMBALANCE = EnergyKind.GRID_AREA_IMBALANCE


class _Held(NamedTuple):
    supply_id: int
    area_id: int
    side: str
    retailer: str
    party_id: int
    first_day: date
    last_day: date | None

    def holds_on(self, day: date) -> bool:
        return self.first_day <= day <= (self.last_day or day)


def _held(survey: Survey, only: Q) -> list[_Held]:
    found = Responsibility.objects.filter(only, tso=survey.tso_id)
    rows = found.during(min(survey.days), max(survey.days)).values_list(
        *("supply", "supply__area", "supply__side", "supply__retailer"),
        *("party", "first_day", "last_day"),
    )
    return [_Held(*row) for row in rows]


def _holes(survey: Survey, kinds: Iterable[str]) -> dict[tuple[date, int, str], Marks]:
    holed = survey.series.filter(on_days(survey.days), kind__in=kinds, missing_quarters__gt=0)
    return {
        (day, supply, kind): unpack(packed) == MISSING
        for day, supply, kind, packed in holed.values_list("day", "supply", "kind", "packed")
    }


def _owing(
    survey: Survey, areas: set[int], kinds: Iterable[str], delivery: str
) -> dict[int, DataProvider]:
    """By grid area: the provider that last delivered for it, or else the only one there is."""
    able = {provider.pk: provider for provider in survey.delivering(delivery)}
    recent = survey.series.filter(on_days(survey.days | survey.days_before), kind__in=kinds)
    of_areas = recent.filter(supply__area__in=areas or {0})
    rows = of_areas.values_list("supply__area", "provider").annotate(last=Max("day"))
    owing = dict.fromkeys(survey.areas, *able.values()) if len(able) == 1 else {}
    latest = sorted(rows, key=lambda row: row[2])
    return owing | {area: able[provider] for area, provider, _last in latest if provider in able}


def _area_gaps(
    survey: Survey,
    lacking: list[tuple[date, _Held, str, Marks]],
    kinds: Iterable[str],
    delivery: str,
) -> Iterator[DataGap]:
    """One for each grid area, kind and BRP, since an area's figures are late together."""
    owing = _owing(survey, {held.area_id for _day, held, *_rest in lacking}, kinds, delivery)
    grouped: dict[tuple[date, int, str, int], list[tuple[_Held, Marks]]] = defaultdict(list)
    for day, held, kind, missing in lacking:
        grouped[day, held.area_id, kind, held.party_id].append((held, missing))
    for (day, area_id, kind, party_id), found in grouped.items():
        area, provider = survey.areas[area_id], owing.get(area_id)
        label = _("%(kind)s of %(retailers)s in grid area %(area)s") % {
            "kind": EnergyKind(kind).label,
            "retailers": some_of(held.retailer for held, _missing in found),
            "area": area.code,
        }
        yield DataGap(
            day=day,
            zone=area.zone,
            key=f"area-{area_id}-{kind}-{party_id}",
            label=label,
            starts=starts_of(day, (missing for _held, missing in found)),
            owed_by=provider.name if provider else area.grid_company,
            effect=_("The imbalance is computed without it."),
            url=list_url("positions:delivered", day=day, area=area.code, kind=kind),
            party_id=party_id,
            party_ids=(party_id,),
            provider_id=provider.pk if provider else None,
            lacks=tuple(Lack("supply", held.supply_id, kind) for held, _missing in found),
        )


def _expected_counts(survey: Survey) -> Counter[Balance]:
    held = Responsibility.objects.filter(tso=survey.tso_id)
    alike = held.during(min(survey.days), max(survey.days)).values_list(
        "party", "supply__area__zone", "supply__side", "first_day", "last_day"
    )
    counts: Counter[Balance] = Counter()
    for party_id, zone, side, first_day, last_day, count in alike.order_by().annotate(Count("pk")):
        for day in survey.days:
            if first_day <= day <= (last_day or day):
                counts[Balance(day, party_id, zone, side)] += count
    return counts


def meter_gaps(survey: Survey) -> Iterator[DataGap]:
    """Every retailer that has a BRP is expected to have a figure for every quarter."""
    expected = _expected_counts(survey)
    survey.expected = set(expected)

    # Counting in the database spares us the rows of the balances that are complete.
    short = {b for b, count in expected.items() if survey.delivered.get(b, 0) < count}
    short_days = defaultdict(list)
    for balance in short:
        short_days[balance[1:]].append(balance.day)
    of_short = survey.series.filter(on_days({b.day for b in short} or {date.min}))
    present = set(of_short.filter(kind__in=METERED).values_list("day", "supply"))
    holes, whole = _holes(survey, METERED), {day: whole_day(day) for day in survey.days}
    lacking = (
        (day, one, one.side, holes.get((day, one.supply_id, one.side), whole[day]))
        for one in _held(survey, Q(party__in={b.party_id for b in short} or {0}))
        for day in short_days[one.party_id, survey.areas[one.area_id].zone, one.side]
        if one.holds_on(day)
        if (day, one.supply_id) not in present or (day, one.supply_id, one.side) in holes
    )
    return _area_gaps(survey, list(lacking), METERED, Delivery.METER_DATA)


def imbalance_gaps(survey: Survey) -> Iterator[DataGap]:
    """A grid area that had an imbalance in the week before is expected to have one again."""
    recent = survey.series.filter(on_days(survey.days | survey.days_before), kind=_IMBALANCE)
    rows = list(recent.values_list("day", "supply", "supply__area", "estimate_note"))
    given = {(day, area) for day, _supply, area, _note in rows}
    real: dict[tuple[date, int], set[int]] = defaultdict(set)
    for day, supply, area, note in rows:
        if not note:
            real[day, area].add(supply)

    def last_carriers(day: date, area: int) -> set[int]:
        return next(filter(None, (real.get((day - back, area)) for back in EXPECTED_FOR)), set())

    holes, lacking = _holes(survey, [_IMBALANCE]), []
    for one in _held(survey, Q(supply__in=recent.values("supply"))):
        for day in filter(one.holds_on, survey.days):
            if (missing := holes.get((day, one.supply_id, _IMBALANCE))) is not None:
                lacking.append((day, one, _IMBALANCE.value, missing))
            elif (day, one.area_id) not in given and one.supply_id in last_carriers(
                day, one.area_id
            ):
                lacking.append((day, one, _IMBALANCE.value, whole_day(day)))
    return _area_gaps(survey, lacking, [_IMBALANCE], Delivery.GRID_AREA_IMBALANCES)


def trade_gaps(survey: Survey) -> Iterator[DataGap]:
    """A BRP need not trade every day, but an exchange that served a zone has some trade in it."""
    recent = survey.series.filter(on_days(survey.days | survey.days_before), supply=None)
    rows = recent.values_list(
        *("day", "account", "kind", "account__party", "estimate_note"),
        *("account__exchange", "account__zone", "account__market"),
    )
    given: set[tuple[date, tuple[int, str, str]]] = set()
    real: dict[tuple[int, str, str], dict[date, list[tuple[Lack, int]]]] = defaultdict(dict)
    for day, account, kind, party_id, note, exchange_id, zone, market in rows:
        given.add((day, place := (exchange_id, zone, market)))
        if not note:
            real[place].setdefault(day, []).append((Lack("account", account, kind), party_id))
    exchanges = {provider.pk: provider for provider in survey.delivering(Delivery.EXCHANGE_TRADES)}
    for place, by_day in real.items():
        exchange_id, zone, market = place
        for day in survey.days if exchange_id in exchanges else ():
            # The week before comes first, as it does for the estimate.
            earlier = (by_day.get(day - back) for back in (EXPECTED_FOR[-1], *EXPECTED_FOR))
            if (day, place) not in given and (traded := next(filter(None, earlier), None)):
                name = exchanges[exchange_id].name
                yield DataGap(
                    day=day,
                    zone=zone,
                    key=f"exchange-{exchange_id}-{zone}-{market}",
                    label=_("Trades on %(exchange)s, %(market)s")
                    % {"exchange": name, "market": TradingAccount.Market(market).label},
                    starts=starts_of(day, [whole_day(day)]),
                    owed_by=name,
                    effect=_("The imbalances are computed without them."),
                    url=list_url("positions:delivered", day=day, zone=zone),
                    party_ids=tuple(sorted({party_id for _lack, party_id in traded})),
                    provider_id=exchange_id,
                    lacks=tuple(lack for lack, _party_id in traded),
                )


def unowned_gaps(survey: Survey) -> Iterator[DataGap]:
    """POS-1: energy that no BRP is responsible for. Zeros need none."""
    unowned = survey.series.filter(on_days(survey.days)).without_brp()
    grouped: dict[tuple[date, int, str], list[tuple[str, Marks]]] = defaultdict(list)
    for day, area_id, kind, retailer, packed in unowned.values_list(
        "day", "supply__area", "kind", "supply__retailer", "packed"
    ):
        if (flows := ((wh := unpack(packed)) != MISSING) & (wh != 0)).any():
            grouped[day, area_id, kind].append((retailer, flows))
    for (day, area_id, kind), found in grouped.items():
        area = survey.areas[area_id]
        yield DataGap(
            day=day,
            zone=area.zone,
            key=f"unowned-{area_id}-{kind}",
            label=_("%(kind)s of %(retailers)s in grid area %(area)s has no BRP")
            % {
                "kind": EnergyKind(kind).label,
                "retailers": some_of(retailer for retailer, _flows in found),
                "area": area.code,
            },
            starts=starts_of(day, (flows for _retailer, flows in found)),
            owed_by=_("The retailer's BRP"),
            effect=_("Nobody is settled for it."),
            remedy=_("Record who was responsible, or have the figures corrected to zero."),
            url=list_url("positions:delivered", day=day, area=area.code, state="unowned"),
        )
