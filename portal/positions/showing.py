"""Energy series as grids, charts and table columns, with their estimates marked."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from portal.core.charts import Chart, ChartSeries
from portal.core.formatting import spans_label
from portal.core.grids import GridRow
from portal.positions.models import EnergySeries
from settlement.money import MEGA_DECIMALS
from settlement.periods import QUARTER_S, clock_label, day_periods


def mark_estimates(row: GridRow, series: Iterable[EnergySeries]) -> None:
    """Call it once the row is in a grid, and so has its cells."""
    for one in series:
        for quarter in np.flatnonzero(one.is_estimated):
            row.cells[quarter].alarm = _("Estimated")


def estimate_line(series: EnergySeries, what: object) -> str:
    starts = np.array(day_periods(series.day))[series.is_estimated].tolist()
    return _("%(what)s: estimated for %(when)s. %(note)s") % {
        "what": what,
        "when": spans_label(starts, QUARTER_S),
        "note": series.estimate_note,
    }


def quarter_chart(day: date, lines: Sequence[tuple[str, Sequence[Any]]]) -> Chart | None:
    if not lines:
        return None
    return Chart(
        description=_("Volumes by quarter"),
        labels=[clock_label(start) for start in day_periods(day)],
        series=[ChartSeries(label, values) for label, values in lines],
        unit="MWh",
        decimals=MEGA_DECIMALS,
    )
