"""Transfers, buybacks, reports and plans as the rows of a basis, for a day or for one BSP."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from portal.obligations import ledger
from portal.obligations.models import Buyback, BuybackHour, Plan, Purchase, Shortfall, TransferHour
from portal.parties.models import Party
from settlement import context
from settlement.basis import rows
from settlement.codes import Answer, Cause, Product, Reserve
from settlement.faults import Fault
from settlement.obligations.portions import runs_of
from settlement.periods import (
    HOUR_S,
    QUARTER_S,
    day_end,
    day_start,
    delivery_day,
    periods_touched,
    to_instant,
    to_utc,
)

imported_sources: list[Callable[[Party, int, int], Iterable[rows.Row]]] = []
"""A BSP's rows between two instants that staff have imported from files."""
special_sources: list[Callable[[int, int, int], Iterable[rows.Award]]] = [ledger.special_rows]
"""A TSO's special purchases between two instants."""
_FCR = [product for product in Product if product.reserve is Reserve.FCR]


def _transfer_rows(hours: QuerySet[TransferHour]) -> Iterator[rows.Transfer]:
    """A move between station groups changes nothing that is settled."""
    names = ("id", "giver__name", "receiver__name", "product", "zone", "to_zone")
    found = hours.filter(state="confirmed", transfer__to_group=None)
    hourly: dict[tuple[Any, ...], dict[int, int]] = defaultdict(dict)
    for *key, start, watts in found.values_list(
        *(f"transfer__{name}" for name in names), "start", "giver_w"
    ):
        hourly[tuple(key)][to_instant(start)] = watts
    for (_pk, giver, receiver, product, zone, to_zone), own in sorted(hourly.items()):
        for start, end, watts in runs_of(own):
            yield rows.Transfer(
                from_bsp=giver,
                to_bsp=receiver,
                product=Product(product),
                from_zone=zone,
                to_zone=to_zone,
                start=start,
                end=end,
                w=watts,
                confirmed=Answer.YES,
            )


def replacements(buyback_ids: Iterable[int]) -> dict[tuple[int, int], list[Purchase]]:
    """Return the purchases that replace each buyback in each hour, oldest first."""
    found = defaultdict(list)
    for purchase in Purchase.objects.filter(buyback__in=buyback_ids, withdrawn_at=None).order_by(
        "pk"
    ):
        for hour in range(to_instant(purchase.start), to_instant(purchase.end), HOUR_S):
            found[purchase.buyback_id or 0, hour].append(purchase)
    return dict(found)


def priced_buyback_rows(hours: QuerySet[BuybackHour]) -> Iterator[rows.Buyback]:
    """CAP-2: each MW is priced by its own replacement, and the rest by none."""
    active = hours.filter(buyback__state=Buyback.State.ACTIVE).select_related("buyback__party")
    found = list(active.order_by("buyback_id", "start"))
    replaced = replacements({row.buyback_id for row in found}) if found else {}
    for row in found:
        buyback, hour, left_w = row.buyback, to_instant(row.start), row.watts
        parts_w: dict[int | None, int] = defaultdict(int)
        for purchase in replaced.get((buyback.pk, hour), ()):
            parts_w[purchase.price_cents] += (watts := min(left_w, purchase.watts))
            left_w -= watts
        for cents, watts in (parts_w | {None: left_w}).items():
            if watts:
                yield rows.Buyback(
                    bsp=buyback.party.name,
                    zone=buyback.zone,
                    product=Product(buyback.product),
                    start=hour,
                    end=hour + HOUR_S,
                    w=watts,
                    special_cents=cents,
                )


def report_rows(report: Shortfall, start: int, end: int) -> Iterator[rows.Availability]:
    start, end = max(start, to_instant(report.start)), min(end, to_instant(report.end))
    needs_notice = report.cause == Cause.NOTIFIED and report.notified_after
    for hour, _missing_w, left_w in report.hour_rows:
        for quarter in range(max(start, hour), min(end, hour + HOUR_S), QUARTER_S):
            is_late = needs_notice and quarter <= to_instant(needs_notice)
            yield rows.Availability(
                bsp=report.party.name,
                zone=report.zone,
                product=Product(report.product),
                start=quarter,
                end=quarter + QUARTER_S,
                w=left_w,
                cause=None if is_late or not report.cause else Cause(report.cause),
            )


def reported_rows(start: int, end: int, **only: Any) -> list[rows.Availability]:
    found = Shortfall.objects.between(start, end).filter(**only).select_related("party")
    return [row for report in found.order_by("pk") for row in report_rows(report, start, end)]


def _plan_rows(plans: QuerySet[Plan]) -> Iterator[rows.FcrPlan]:
    for plan in plans.filter(is_current=True, product__in=_FCR).select_related("party", "brp"):
        for start, end, watts in runs_of(plan.hourly_w):
            if watts:
                yield rows.FcrPlan(
                    bsp=plan.party.name,
                    brp=plan.brp.name,
                    zone=plan.zone,
                    product=Product(plan.product),
                    start=start,
                    end=end,
                    w=watts,
                )


def _tables(tso_id: int, first: date, last: date) -> dict[str, list[Any]]:
    span = day_start(first), day_end(last)
    transferred = TransferHour.objects.between(*span).filter(transfer__tso=tso_id)
    bought_back = BuybackHour.objects.between(*span).filter(buyback__tso=tso_id)
    return {
        "transfers": list(_transfer_rows(transferred)),
        "buybacks": list(priced_buyback_rows(bought_back)),
        "fcr_plans": list(_plan_rows(Plan.objects.filter(tso=tso_id, day__range=(first, last)))),
    }


def day_tables(tso_id: int, day: date) -> dict[str, list[Any]]:
    """Return a day's rows by their file's name, with the context that its lines need."""
    week = context.week_start(day), day_start(day)
    earlier = TransferHour.objects.between(*week).filter(
        transfer__tso=tso_id, transfer__product__in=context.WEEK_PRODUCTS
    )
    tables = _tables(tso_id, day, day)
    tables["transfers"] += _transfer_rows(earlier)
    return tables | {"awards": ledger.award_rows(tso_id, day)}


def own_rows(party: Party, start: int, end: int) -> list[rows.Row]:
    """Return all that makes up a BSP's obligations between two instants, and its imported rows."""
    involved = Q(transfer__giver=party) | Q(transfer__receiver=party)
    return [
        *ledger.own_award_rows(party, start, end),
        *_transfer_rows(TransferHour.objects.between(start, end).filter(involved)),
        *priced_buyback_rows(BuybackHour.objects.between(start, end).filter(buyback__party=party)),
        *(row for source in imported_sources for row in source(party, start, end)),
    ]


def _key(row: Any) -> tuple[Any, ...]:
    if isinstance(row, rows.Transfer):
        return row.from_bsp, row.from_zone, row.product, row.to_bsp
    return row.bsp, row.zone, row.product


def _counts(row: Any) -> bool:
    return bool(row.w) and (not isinstance(row, rows.Transfer) or row.confirmed is Answer.YES)


def doubled(tso_id: int, imported: Mapping[str, Sequence[Any]]) -> Iterator[Fault]:
    """Yield a fault for each imported row that the portal has too, and would count twice."""
    yield from ledger.doubled(tso_id, imported["awards"])
    kinds = {
        "transfers": (_("a transfer to that BSP"), "OBL-1"),
        "buybacks": (_("a buyback"), "CAP-2"),
        "fcr_plans": (_("a plan"), "ENE-5"),
    }
    counting = {name: [row for row in imported[name] if _counts(row)] for name in kinds}
    if not (given := [row for own in counting.values() for row in own]):
        return
    first, last = min(row.start for row in given), max(row.end for row in given) - 1
    message = _(
        "%(bsp)s already has %(what)s of %(product)s in %(zone)s then, made in the portal. "
        "An imported one would count as well. Leave it out, or undo its import."
    )
    for name, own in _tables(tso_id, delivery_day(first), delivery_day(last)).items():
        known = {(*_key(row), hour) for row in own for hour in range(row.start, row.end, HOUR_S)}
        for row in counting[name] if known else ():
            if any((*_key(row), h) in known for h in periods_touched(row.start, row.end, HOUR_S)):
                (bsp, zone, product, *_rest), (what, rule) = _key(row), kinds[name]
                about = {"bsp": bsp, "what": what, "product": product.label, "zone": zone}
                yield Fault(message % about, row.origin, rule=rule)


def planned_hours(tso_id: int, days: Q) -> Iterator[rows.FcrPlan]:
    return _plan_rows(Plan.objects.filter(days, tso=tso_id))


def span_of(hours: Iterable[int]) -> dict[str, Any]:
    """Return a record's `start` and `end`."""
    starts = sorted(hours)
    return {"start": to_utc(starts[0]), "end": to_utc(starts[-1] + HOUR_S)}
