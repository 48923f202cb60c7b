"""An activation's result: its volume once it has ended, and its price once a run has set it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple

from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils.translation import ngettext

from portal.activation.models.orders import Order
from portal.core.clock import day_of
from portal.core.formatting import day_label
from portal.exchange.models.reports import ReportedOrder
from portal.exchange.outbox.orders import label_of, page_of, reference_of
from portal.exchange.outbox.posting import Kind, Post, documents_of
from portal.markets.days import lock_tso
from portal.markets.models import Tso
from portal.runs.models import Run
from portal.runs.stored import unpack_details
from settlement.cim.allocations import EnergyResult, PricedSpan, write_energy_results
from settlement.codes import ActivationKind, Charge, Product, Purpose
from settlement.money import round_half_away
from settlement.periods import day_end, day_start, to_instant

_LOOKED_BACK = timedelta(days=2)
"""It bounds what a tick reads. An older order is reported by its day's run."""


class _Outcome(NamedTuple):
    order: Order
    day: date
    w: int
    spans: list[PricedSpan]


def report_ended(now: datetime) -> None:
    ended = Order.objects.counting().filter(
        ~Exists(ReportedOrder.objects.filter(order=OuterRef("pk"))),
        tso__in=Tso.objects.all(),
        start__range=(now - _LOOKED_BACK, now),
        end__lte=now,
    )
    ended = ended.exclude(kind=ActivationKind.SKIPPED)
    for tso_id in sorted(ended.order_by().values_list("tso", flat=True).distinct()):
        with transaction.atomic():
            lock_tso(tso_id)
            orders = ended.filter(tso=tso_id).select_related("party", "bid").order_by("pk")
            outcomes = [_Outcome(o, day_of(o.start), o.watts, [_unpriced(o)]) for o in orders]
            _send(tso_id, outcomes, now)


def _unpriced(order: Order) -> PricedSpan:
    return PricedSpan(to_instant(order.start), to_instant(order.end), None)


def report_priced(run: Run, now: datetime) -> None:
    """Send what the run has changed. An order that was cancelled since its report gets 0 MW."""
    found = Order.objects.filter(tso=run.tso_id, end__lte=now)
    found = found.between(day_start(run.day), day_end(run.day))
    if not (orders := list(found.select_related("party", "bid").order_by("pk"))):
        return
    told = {
        report.order_id: (report.watts, [PricedSpan(*span) for span in report.spans])
        for report in ReportedOrder.objects.filter(order__in=found, day=run.day)
    }
    spans, outcomes = defaultdict(list), []
    for order, span in _priced_spans(run, orders):
        spans[order.pk].append(span)
    for order in orders:
        if order.cancelled_at and order.pk in told:
            outcomes.append(_Outcome(order, run.day, 0, [_unpriced(order)]))
        elif spans[order.pk]:
            outcomes.append(_Outcome(order, run.day, order.watts, spans[order.pk]))
    _send(run.tso_id, [o for o in outcomes if told.get(o.order.pk) != (o.w, o.spans)], now)


def _priced_spans(run: Run, orders: Sequence[Order]) -> Iterator[tuple[Order, PricedSpan]]:
    """From the statements, so that a message and an invoice cannot differ."""
    by_id = {(order.party_id, order.basis_id): order for order in orders}
    for statement in run.statements.filter(party__in={order.party_id for order in orders}):
        for line in unpack_details(statement.details, "").lines:
            order = by_id.get((statement.party_id, line.subject.rpartition(" ")[2]))
            if order and line.charge is Charge.ENERGY and line.price_cents is not None:
                start = max(line.start, to_instant(order.start))
                end = min(line.start + run.book.period_s, to_instant(order.end))
                yield order, PricedSpan(start, end, round_half_away(line.price_cents))


def _send(tso_id: int, outcomes: Sequence[_Outcome], now: datetime) -> None:
    if not outcomes:
        return
    post, days = Post(tso_id, now), defaultdict(list)
    for outcome in outcomes:
        days[outcome.order.party, outcome.day].append(outcome)
    for (party, day), own in days.items():
        for some in documents_of(own):
            write = partial(write_energy_results, results=[_result(post, one) for one in some])
            url = page_of([outcome.order for outcome in some])
            post.send(party, Kind.ENERGY_RESULT, write, _summary(some, day), url)
    ReportedOrder.objects.bulk_create(
        (ReportedOrder(order=o.order, day=o.day, watts=o.w, spans=o.spans) for o in outcomes),
        update_conflicts=True,
        unique_fields=["order", "day"],
        update_fields=["watts", "spans"],
    )


def _result(post: Post, outcome: _Outcome) -> EnergyResult:
    order = outcome.order
    return EnergyResult(
        mrid=order.basis_id,
        reference=reference_of(order),
        label=label_of(order),
        product=Product(order.product),
        zone=order.zone,
        resource=post.resource(order.group_id),
        kind=ActivationKind(order.kind),
        purpose=Purpose(order.purpose),
        w=outcome.w,
        bid_cents=order.price_cents,
        currency=order.currency,
        spans=outcome.spans,
    )


def _summary(outcomes: Sequence[_Outcome], day: date) -> str:
    count = len(outcomes)
    if any(span.price_cents is not None for outcome in outcomes for span in outcome.spans):
        text = ngettext(
            "Volume and price of %(count)d activation, %(day)s",
            "Volume and price of %(count)d activations, %(day)s",
            count,
        )
    else:
        text = ngettext(
            "Volume of %(count)d activation, %(day)s",
            "Volume of %(count)d activations, %(day)s",
            count,
        )
    return text % {"count": count, "day": day_label(day)}
