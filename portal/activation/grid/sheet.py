"""A BSP's energy bids as lines to type in: their cells, what they change, and the faults."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any
from uuid import NAMESPACE_OID, uuid5

from django.utils.translation import gettext as _

from portal.activation.grid.controls import CONTROL_OF, LineForm
from portal.activation.grid.day import BidDay
from portal.auctions.views.sheet import Finding
from portal.core.formatting import span_label, spans_label
from portal.core.grids import Cell, Grid, GridRow
from settlement.activation.lines import Divisibility, Entry, Line, Traits, read_links
from settlement.activation.offers import BidKind, EnergyFault, EnergyOffer
from settlement.activation.sheet import PRICE
from settlement.bidding.sheet import MIN_MW, MW
from settlement.reading.columns import TextColumn

_LINKS = TextColumn("links", required=False)
_ROW_OF = {"price_cents": "price", "min_w": "min_mw", "links": "links"}
"""A fault in any other attribute stands at its control, or else at the volume."""


@dataclass(slots=True)
class SheetLine:
    number: int
    line: Line
    form: LineForm
    traits: Traits
    """As the controls have them now."""
    rows: dict[str, GridRow] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)

    @property
    def key(self) -> str:
        return f"L{self.number}"

    @property
    def title(self) -> str:
        about = {"key": self.key, "product": self.traits.product.label, "zone": self.traits.zone}
        return _("%(key)s, %(product)s in %(zone)s") % about

    @property
    def is_new(self) -> bool:
        return not any(self.line.offers)

    def shows(self, row: str) -> bool:
        if row == "min_mw":
            return self.traits.divisibility is Divisibility.MINIMUM
        return row != "links" or self.traits.conditional is not None


class EnergySheet:
    def __init__(
        self, day: BidDay, lines: Mapping[int, Line], data: Mapping[str, Any], token: str
    ) -> None:
        """`data` holds the cells and controls that differ from the lines."""
        self.day, self._token = day, token
        self._other_findings: list[Finding] = []
        self._rules: dict[str, str] = {}
        self.lines = {number: self._line(number, line, data) for number, line in lines.items()}
        rows = [row for own in self.lines.values() for row in own.rows.values()]
        self.grid = Grid(day.day, rows, caption="", period_s=day.periods.step, editable=True)
        closed_count = len(day.periods) - len(day.open_periods)
        for cell in (cell for row in rows for cell in row.cells[:closed_count]):
            cell.is_locked = True
        self._values = {number: self._read(own, data) for number, own in self.lines.items()}
        self.changes = [offer for own in self.lines.values() for offer in self._changes(own)]
        """Bids to add, replace and withdraw. `place` numbers each one's line and period."""

    def _line(self, number: int, line: Line, data: Mapping[str, Any]) -> SheetLine:
        form = LineForm(self.day, line.traits, f"L{number}", data)
        own = SheetLine(number, line, form, form.traits)
        entries = [offer and Entry.of(offer) for offer in line.offers]
        links = [offer and self.day.layout.links_text(offer) for offer in line.offers]
        columns: dict[str, tuple[str, str, Any, list[Any]]] = {
            "mw": (_("Volume"), "MW", MW, [e and e.w for e in entries]),
            "price": (
                _("Price"),
                f"{own.traits.currency}/MWh" if "currency" not in form.fields else _("per MWh"),
                PRICE,
                [e and e.price_cents for e in entries],
            ),
            "min_mw": (_("Minimum"), "MW", MIN_MW, [e and e.min_w for e in entries]),
            "links": (_("Links"), "", _LINKS, links),
        }
        for name, (heading, unit, column, values) in columns.items():
            own.rows[name] = GridRow(
                key=f"{own.key}.{name}",
                label=f"{own.title}, {heading.lower()}",
                heading=f"{own.key} {heading}",
                unit=unit,
                column=column,
                values=values,
            )
        for name, errors in form.errors.items():
            self._at_control(own, name, " ".join(map(str, errors)))
        return own

    def _read(self, own: SheetLine, data: Mapping[str, Any]) -> dict[str, list[Any]]:
        self.grid.currency = own.traits.currency
        return {
            name: self.grid.read_row(row, data) if own.shows(name) else [None] * len(row.cells)
            for name, row in own.rows.items()
        }

    def _reference(self, own: SheetLine, number: int) -> str:
        """A new bid's follows from the page, so that sending it twice does not double the bid."""
        if before := own.line.offers[number]:
            return before.reference
        return str(uuid5(NAMESPACE_OID, f"{self._token} {own.key} {self.day.periods[number]}"))

    @cached_property
    def _references(self) -> dict[tuple[int, int], str]:
        """Of all bids that the day would have, by their line's number and their start."""
        unshown = {
            (number, offer.start): offer.reference
            for number, line in enumerate(self.day.layout.lines, 1)
            if number not in self.lines
            for offer in filter(None, line.offers)
        }
        return unshown | {
            (own.number, self.day.periods[number]): self._reference(own, number)
            for own in self.lines.values()
            for number, watts in enumerate(self._values[own.number]["mw"])
            if watts
        }

    def _changes(self, own: SheetLine) -> Iterator[EnergyOffer]:
        for number, before in enumerate(own.line.offers):
            cells = {name: row.cells[number] for name, row in own.rows.items()}
            is_typed = any(cell.stored_text is not None for cell in cells.values())
            # A binding bid keeps its attributes when those of its line change.
            if (cells["mw"].is_locked and not is_typed) or any(c.error for c in cells.values()):
                continue
            if not self._values[own.number]["mw"][number]:
                if before:
                    yield replace(before, w=0, place=(own.number, number))
            elif entry := self._entry(own, number, cells):
                reference = self._reference(own, number)
                offer = self.day.layout.offer(own.line, own.traits, number, entry, reference)
                if offer != before:
                    yield replace(offer, place=(own.number, number))

    def _entry(self, own: SheetLine, number: int, cells: Mapping[str, Cell]) -> Entry | None:
        w, cents, min_w, text = (values[number] for values in self._values[own.number].values())
        periods, before = self.day.periods, own.line.offers[number]
        links = before.links if before and text else ()
        if cents is None and own.traits.kind is not BidKind.PERIOD_SHIFT:
            cells["price"].error = _("Give a price, and 0 only if it is zero.")
        if text and cells["links"].stored_text is not None:
            try:
                links = read_links(text, periods[number], periods.step, self._references)
            except ValueError as error:
                cells["links"].error = str(error)
        is_faulty = any(cell.error for cell in cells.values())
        return None if is_faulty else Entry(w, cents, min_w, links)

    def await_prices(self) -> int:
        """Show the prices that a draft leaves to the trader as gaps, not faults. Count them."""
        rows = (own.rows["price"] for own in self.lines.values())
        waiting = [cell for row in rows for cell in row.cells if cell.error and not cell.text]
        for cell in waiting:
            cell.error, cell.is_missing = "", True
        return len(waiting)

    def _at_control(self, own: SheetLine, name: str, message: str, rule: str = "") -> None:
        if name not in own.errors:
            own.errors[name] = message
            own.form.fields[name].widget.attrs["aria-invalid"] = "true"
            self._other_findings.append(Finding(own.form[name].auto_id, own.title, message, rule))

    def show(self, faults: Iterable[EnergyFault]) -> None:
        """Put each fault at its cell or control."""
        places = {offer.reference: offer.place for offer in self.changes}
        for offer, attribute, message, rule in faults:
            if (place := places.get(offer.reference)) is None:
                label = f"{offer.product.label}, {offer.zone}, {span_label(offer.start, offer.end)}"
                self._other_findings.append(Finding("bids", label, message, rule))
                continue
            own, row = self.lines[place[0]], _ROW_OF.get(attribute, "mw")
            if (control := CONTROL_OF.get(attribute, attribute)) in own.form.fields:
                self._at_control(own, control, message, rule)
            else:
                cell = own.rows[row if own.shows(row) else "mw"].cells[place[1]]
                cell.error = f"{cell.error} {message}".strip()
                self._rules.setdefault(cell.name, rule)

    @property
    def findings(self) -> list[Finding]:
        """A fault that runs along a row is listed once."""
        return [
            *self._other_findings,
            *(finding for row in self.grid.rows for finding in self._along(row)),
        ]

    def _along(self, row: GridRow) -> Iterator[Finding]:
        alike: dict[str, list[int]] = defaultdict(list)
        for number, cell in enumerate(row.cells):
            if cell.error:
                alike[cell.error].append(number)
        periods: Sequence[int] = self.day.periods
        for message, numbers in alike.items():
            times = spans_label((periods[number] for number in numbers), self.day.periods.step)
            first = row.cells[numbers[0]].name
            yield Finding(first, f"{row.label}, {times}", message, self._rules.get(first, ""))
