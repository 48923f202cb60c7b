"""A basis under one rulebook: checked, and indexed for the rules to look things up in."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from functools import partial

from settlement.basis import files
from settlement.basis.rows import Activation, Basis, Delivery, Row
from settlement.checks import check_basis
from settlement.codes import ActivationKind, EventKind
from settlement.faults import Origin, Report
from settlement.ledger import Ledger
from settlement.parameters import ParameterValues
from settlement.periods import (
    HOUR_S,
    QUARTER_S,
    day_end,
    day_start,
    delivery_day,
    period_start,
    periods_touched,
)
from settlement.rulebook import Rulebook
from settlement.timetable import by_period

CONTEXT_DAYS = 6
"""How far before a day the rules look (ENE-4)."""


class Case:
    def __init__(self, basis: Basis, rulebook: Rulebook) -> None:
        self.basis = basis
        self.rulebook = rulebook
        self.report = report = Report()
        self.parameters = ParameterValues(rulebook.parameters, basis.parameters, report)
        check_basis(basis, rulebook, report)

        priced = [row for row in basis.day_ahead if row.zone in rulebook.zones]
        if not priced:
            report.refuse(
                f"Nothing to settle: there is no day-ahead price for {', '.join(rulebook.zones)}. "
                "Add the prices, or choose the rulebook of the zones that you have.",
                Origin("day_ahead.csv"),
            )
        report.raise_if_refused()
        first = min(row.start for row in priced)
        week_before = day_start(delivery_day(first) - timedelta(days=CONTEXT_DAYS))
        # ENE-4 asks for the obligation in an activation's first hour, however long ago that was.
        self._from = min([week_before, *(a.start for a in basis.activations if a.end > first)])
        self._until = day_end(delivery_day(max(row.end for row in priced) - 1))

        self.periods = periods = partial(self._clipped, period_s=rulebook.period_s)
        self.quarters = quarters = partial(self._clipped, period_s=QUARTER_S)
        self.hours = hours = partial(self._clipped, period_s=HOUR_S)

        self.day_ahead = by_period(files.DAY_AHEAD, priced, periods, report)
        self.price_areas = by_period(files.PRICE_AREAS, basis.price_areas, periods, report)
        self.regulation = by_period(files.REGULATION, basis.regulation, periods, report)
        self.mari = by_period(files.MARI, basis.mari, periods, report)
        self.availability = by_period(files.AVAILABILITY, basis.availability, quarters, report)
        self.frequency = by_period(files.FREQUENCY, basis.frequency, quarters, report)
        self._events = by_period(files.EVENTS, basis.events, periods, report)
        self.ledger = Ledger(basis, hours, report)
        self.deliveries: dict[str, list[Delivery]] = defaultdict(list)
        for delivery in basis.deliveries:
            self.deliveries[delivery.activation].append(delivery)

    def _clipped(self, row: Row, *, period_s: int) -> range:
        """A row may be 400 days long; only its periods near the settled days can matter."""
        return periods_touched(max(row.start, self._from), min(row.end, self._until), period_s)

    def is_settled(self, zone: str, instant: int) -> bool:
        return (zone, period_start(instant, self.rulebook.period_s)) in self.day_ahead

    def event(self, zone: str, period: int) -> EventKind | None:
        """Return the period's event, if it is one that this country's terms know."""
        row = self._events.get((zone, period))
        return row.event if row and row.event in self.rulebook.events else None

    def performed(self) -> Iterator[Activation]:
        """Yield the activations in the rulebook's zones that earn and move something."""
        for activation in self.basis.activations:
            skipped = activation.kind is ActivationKind.SKIPPED
            if not skipped and activation.zone in self.rulebook.zones:
                yield activation

    def delivered_wh(self, activation: Activation) -> int | None:
        reports = self.deliveries.get(activation.id)
        return sum(report.wh for report in reports) if reports else None
