"""Each product and zone of the grid: its lines, below the figures that bear on them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from portal.activation.cover.reading import Quarter
from portal.activation.cover.words import times_label
from portal.activation.grid.day import BidDay
from portal.activation.grid.drafts import View, market_key
from portal.activation.grid.sheet import EnergySheet, SheetLine
from portal.core.formatting import megawatts
from portal.core.grids import Grid, GridRow
from portal.obligations.position import Market, in_order
from settlement.bidding.sheet import MW, PRICE
from settlement.codes import Product
from settlement.periods import period_start


class Section(NamedTuple):
    product: Product
    zone: str
    key: str
    figures: Grid
    lines: list[SheetLine]
    uncovered: str


def _row(label: str, values: Sequence[int | None], **options: Any) -> GridRow:
    given: dict[str, Any] = {"unit": "MW", "column": MW} | options
    return GridRow(key="", label=label, values=values, **given)


def _figures(
    day: BidDay, view: View, market: Market, cents: list[int | None], owed: list[Quarter]
) -> Grid:
    pools = [pool for pool in day.pools(market) if view.group in ("", pool.group)]
    most_w = [sum(own.watts_in(p, p + day.periods.step) for own in pools) for p in day.periods]
    # An hourly bid has to meet its hour's worst quarter.
    by_need = sorted(owed, key=lambda quarter: quarter.missing_w)
    worst = {period_start(quarter.start, day.periods.step): quarter for quarter in by_need}
    quarters = [worst.get(period) for period in day.periods]
    covered = _row(_("Covered"), [q and q.tally.covered_w for q in quarters])
    rows = [
        _row(_("Day-ahead"), cents, unit=f"{day.rulebook.currency}/MWh", column=PRICE),
        _row(_("Prequalified"), most_w),
        _row(_("Owed"), [q and q.owed_w for q in quarters]),
        covered,
    ]
    shown = [row for row in rows if any(value is not None for value in row.values)]
    grid = Grid(day.day, shown, caption="", period_s=day.periods.step)
    for cell, quarter in zip(covered.cells, quarters, strict=False):
        if quarter and quarter.wanted_w:
            cell.alarm = _("%s MW have no bid") % megawatts(quarter.wanted_w)
    return grid


def sections(sheet: EnergySheet, view: View, quarters: Sequence[Quarter]) -> Iterator[Section]:
    day, owed = sheet.day, defaultdict(list)
    for quarter in quarters:
        owed[quarter.product, quarter.zone].append(quarter)
    cents = day.rules.day_ahead_cents if day.rules else {}
    offered = (m for m in day.markets if view.shows(day.blank(m, view.group)))
    for market in in_order({*offered, *(own.line.market for own in sheet.lines.values())}):
        prices = [cents.get((market[1], period)) for period in day.periods]
        yield Section(
            *market,
            key=market_key(market),
            figures=_figures(day, view, market, prices, owed[market]),
            lines=[own for own in sheet.lines.values() if own.line.market == market],
            uncovered=times_label(q for q in owed[market] if q.wanted_w and q.is_open),
        )
