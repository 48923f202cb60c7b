"""Makes the week and the year out of the demo."""

import sys
from datetime import date, timedelta

from django.db import connection
from django.db.models import F

from portal.activation.models.orders import ActivationStart
from portal.markets.models import Tso
from year import copying, layers, seeding
from year.databases import Histories


def _begin_earlier(*, settlement: timedelta, activation: timedelta) -> None:
    Tso.objects.update(first_day=F("first_day") - settlement)
    ActivationStart.objects.update(first_day=F("first_day") - activation)


def analyze() -> None:
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")


def multiply(histories: Histories) -> None:
    """Call it with the demo in the scratch database."""
    for tso in Tso.objects.all():
        # The demo's lone days with a change of clocks would be in the copies' way.
        copying.remove(layers.settled_days(tso, date(2000, 1, 1), tso.first_day))
    found = layers.layers()
    if forgotten := layers.forgotten_models(found):
        sys.exit(f"Copy these, or list them as not growing, in layers.py: {', '.join(forgotten)}")
    histories.create_week()
    histories.use_week()
    for layer in found:
        copying.copy_back(layer, 1, layer.in_a_week)
    _begin_earlier(settlement=timedelta(), activation=timedelta(weeks=1))
    seeding.catch_up()
    analyze()
    histories.create_year()
    histories.use_year()
    for layer in found:
        copying.copy_back(layer, layer.in_a_week + 1, layer.in_a_year)
    rest = timedelta(weeks=layers.WEEKS - 1)
    _begin_earlier(settlement=rest, activation=rest)
    analyze()


def row_counts(histories: Histories) -> dict[str, tuple[int, int]]:
    """By the label of each model that grows with time."""
    week, year = (
        {model._meta.label: model._base_manager.count() for model in layers.growing_models()}
        for _side in histories.in_turn()
    )
    return {label: (count, year[label]) for label, count in week.items()}
