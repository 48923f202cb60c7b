"""Where parties have positions on a day."""

from collections.abc import Collection
from datetime import UTC, date

from django.db.models import Q
from django.db.models.functions import TruncHour

from portal.activation.deliveries.basis import zones_with_orders
from portal.core.clock import day_of
from portal.core.queries import on_days
from portal.obligations.models import Award, Plan, TransferHour
from portal.positions.gaps import Survey, brps_with_deliveries
from portal.positions.volumes import current_series
from portal.runs.reserves import current_rows, starting_on
from portal.trades.models import ProductionPlan, Trade
from settlement.basis import files
from settlement.periods import day_end, day_start


def zones_with_reserves(tso_id: int, days: Collection[date]) -> set[tuple[date, str]]:
    imported = current_rows(tso_id).filter(starting_on(days)).exclude(file=files.PRICE_AREAS.name)
    transferred = TransferHour.objects.between(day_start(min(days)), day_end(max(days))).confirmed()
    hours = [
        *imported.annotate(hour=TruncHour("start", tzinfo=UTC))
        .order_by()
        .values_list("hour", "cells__zone", "cells__to_zone")
        .distinct(),
        *transferred.filter(transfer__tso=tso_id)
        .order_by()
        .values_list("start", "transfer__to_zone")
        .distinct(),
    ]
    found = {(day_of(hour), zone) for hour, *zones in hours for zone in zones if zone}
    for held in (Award.objects.holding(), Plan.objects.filter(is_current=True)):
        found.update(
            held.filter(on_days(days), tso=tso_id).order_by().values_list("day", "zone").distinct()
        )
    return found | zones_with_orders(tso_id, days)


def brps_with_volumes(
    tso_id: int, days: Collection[date], survey: Survey | None = None
) -> set[tuple[date, str, int, str]]:
    """Return each day and zone with the id and name of a BRP that has energy there."""
    found = brps_with_deliveries(tso_id, days, survey)
    imported = current_series(tso_id).filter(on_days(days))
    found.update(imported.values_list("day", "owner__zone", "owner__brp", "owner__brp__name"))
    traded = Trade.objects.filter(Q(bought_wh__gt=0) | Q(sold_wh__gt=0))
    for own in (traded, ProductionPlan.objects.filter(is_current=True)):
        of_days = own.filter(on_days(days), tso=tso_id).order_by()
        found.update(of_days.values_list("day", "zone", "party", "party__name").distinct())
    return found
