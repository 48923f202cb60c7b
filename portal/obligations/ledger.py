"""Writes awards to the ledger, and reads them for settlement. Writers hold the TSO's lock."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from functools import cache
from typing import Any

from django.db import models
from django.db.models import Q, Value
from django.db.models.functions import Cast, Concat
from django.utils.translation import gettext as _

from portal.markets.days import mark_changed
from portal.obligations.models import Award, AwardQuerySet
from portal.parties.models import Party
from settlement import context
from settlement.basis import rows
from settlement.codes import Auction, Product
from settlement.faults import Fault
from settlement.money import amount_cents
from settlement.periods import HOUR_S, delivery_day, to_instant

watchers: list[Callable[[int, set[date]], None]] = []
"""Each is told the TSO and the days whose awards have changed."""


def _key(source: models.Model) -> str:
    return f"{source._meta.label_lower}:{source.pk}"


def awards_of(source: models.Model) -> AwardQuerySet:
    return Award.objects.filter(source=_key(source))


def awards_of_all(sources: models.QuerySet[Any]) -> AwardQuerySet:
    label = Value(f"{sources.model._meta.label_lower}:")
    keys = sources.annotate(key=Concat(label, Cast("pk", models.CharField()))).values("key")
    return Award.objects.filter(source__in=keys)


def earned_cents(watts: int, hourly_cents: Iterable[int]) -> int:
    """Each hour is a line of its own in the settlement, and is rounded as one."""
    return sum(amount_cents(watts, cents) for cents in hourly_cents)


def _outdate(tso_id: int, touched: Iterable[tuple[date, str]], cause: str) -> None:
    touched = set(touched)
    days = {day for own, product in touched for day in context.days_reached(own, product)}
    mark_changed(tso_id, days, cause)
    for watcher in watchers if touched else ():
        watcher(tso_id, {day for day, _product in touched})


def grant(tso_id: int, source: models.Model, awards: Sequence[Award], now: datetime) -> None:
    name, url = str(source), source.get_absolute_url()  # type: ignore[attr-defined]
    for award in awards:
        award.tso_id, award.created_at = tso_id, now
        award.day = delivery_day(to_instant(award.start))
        award.source, award.source_name, award.source_url = _key(source), name, url
    Award.objects.bulk_create(awards, batch_size=1_000)
    _outdate(tso_id, ((award.day, award.product) for award in awards), name)


def withdraw(tso_id: int, awards: AwardQuerySet, cause: str, now: datetime) -> None:
    touched = list(awards.holding().values_list("day", "product").order_by().distinct())
    awards.holding().update(withdrawn_at=now)
    _outdate(tso_id, touched, cause)


def _rows(awards: AwardQuerySet) -> list[rows.Award]:
    columns = ("party__name", "zone", "product", "auction", "start", "end", "watts", "price_cents")
    product_of, auction_of, instant = cache(Product), cache(Auction), cache(to_instant)
    return [
        rows.Award(
            bsp=name,
            zone=zone,
            product=product_of(product),
            auction=auction_of(auction),
            start=instant(start),
            end=instant(end),
            w=watts,
            price_cents=cents,
        )
        for name, zone, product, auction, start, end, watts, cents in awards.values_list(*columns)
    ]


def _between(start: int, end: int) -> AwardQuerySet:
    return Award.objects.holding().filter(day__range=(delivery_day(start), delivery_day(end - 1)))


def own_award_rows(party: Party, start: int, end: int) -> list[rows.Award]:
    return _rows(_between(start, end).filter(party=party))


def special_rows(tso_id: int, start: int, end: int) -> list[rows.Award]:
    return _rows(_between(start, end).filter(tso=tso_id, auction=Auction.SPECIAL))


def _in_basis(tso_id: int, day: date) -> AwardQuerySet:
    week = Q(day__in=context.week_before(day), product__in=context.WEEK_PRODUCTS)
    return Award.objects.holding().filter(Q(day=day) | week, tso=tso_id)


def award_rows(tso_id: int, day: date) -> list[rows.Award]:
    """Return a day's awards as its basis holds them, with the context that its lines need."""
    return _rows(_in_basis(tso_id, day))


def other_currencies(tso_id: int, day: date, currency: str) -> list[str]:
    """Name the sources whose prices were agreed in a currency that the day no longer has."""
    found = Award.objects.holding().filter(tso=tso_id, day=day).exclude(currency=currency)
    return sorted(set(found.values_list("source_name", flat=True)))


def repriced(tso_id: int, day: date, prices: Iterable[rows.CapacityPrice]) -> list[str]:
    """Name the sources whose awards these prices would not pay what their BSPs were told."""
    hourly: dict[tuple[object, ...], int] = {
        (row.zone, row.product.value, row.auction.value, hour): row.price_cents
        for row in prices
        for hour in range(row.start, row.end, HOUR_S)
    }
    held = Award.objects.holding().filter(tso=tso_id, day=day, price_cents=None)
    columns = ("source_name", "amount_cents", "watts", "start", "end", "zone", "product", "auction")
    found = set()
    for name, cents, watts, start, end, *key in held.values_list(*columns):
        hours = range(to_instant(start), to_instant(end), HOUR_S)
        if earned_cents(watts, (hourly.get((*key, hour), 0) for hour in hours)) != cents:
            found.add(name)
    return sorted(found)


def doubled(tso_id: int, imported: Sequence[rows.Award]) -> Iterator[Fault]:
    """Yield a fault for each imported award that the ledger has too, and would be paid twice."""
    if not imported:
        return
    first, last = min(row.start for row in imported), max(row.end for row in imported) - 1
    held = Award.objects.holding().filter(
        tso=tso_id, day__range=(delivery_day(first), delivery_day(last))
    )
    fields = ("party__name", "zone", "product", "auction", "price_cents")
    sources = {
        (*key, hour): name
        for *key, start, end, name in held.values_list(*fields, "start", "end", "source_name")
        for hour in range(to_instant(start), to_instant(end), HOUR_S)
    }
    for row in imported if sources else ():
        key = row.bsp, row.zone, row.product, row.auction, row.price_cents
        names = (sources.get((*key, hour)) for hour in range(row.start, row.end, HOUR_S))
        if name := next(filter(None, names), None):
            message = _(
                "%(bsp)s already has an award of %(product)s in %(zone)s then, from “%(source)s”. "
                "An imported one would be paid as well. Leave it out, or undo its import."
            )
            about = {"bsp": row.bsp, "product": row.product.label, "zone": row.zone, "source": name}
            yield Fault(message % about, row.origin, rule="CAP-1")
