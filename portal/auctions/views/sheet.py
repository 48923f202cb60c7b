"""A BSP's bids as lines to type in: their controls, their cells, and the faults at both."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.auctions import history, queries
from portal.auctions.book import BidBook, Review
from portal.auctions.views.figures import mw_row, price_row
from portal.core.commands.forms import NameField
from portal.core.formatting import date_label, money
from portal.core.forms import NumberField
from portal.core.grids import Cell, Grid, GridRow
from settlement.bidding import sheet
from settlement.bidding.lines import Entry, Line, lines_of
from settlement.bidding.offers import Offer, OfferFault, Traits
from settlement.codes import Product, Reserve
from settlement.periods import HOUR_S

MAX_LINES = 150
_DIVISIBLE, _INDIVISIBLE, _MINIMUM = "divisible", "indivisible", "minimum"
_ONLY_FOR = {
    "exclusive_group": (Reserve.AFRR, Reserve.MFRR),
    **dict.fromkeys(("rest_minutes", "duration_minutes", "limit_group"), (Reserve.MFRR,)),
}
_AT_THE_SOURCE = ("product", "zone", "group", "response")


class LineForm(forms.Form):
    """The rules judge what is chosen here, so that their words reach the page too."""

    source = forms.CharField(required=False, strip=False, max_length=220, widget=forms.Select)
    divisibility = forms.ChoiceField(
        label=_("May win"),
        choices=[
            (_DIVISIBLE, _("Any part")),
            (_INDIVISIBLE, _("All or nothing")),
            (_MINIMUM, _("From a minimum")),
        ],
    )
    block_hours = forms.IntegerField(
        label=_("Blocks"), min_value=1, max_value=25, widget=forms.Select
    )
    currency = forms.ChoiceField(label=_("Currency"), choices=[(c, c) for c in sheet.CURRENCIES])
    exclusive_group = NameField(label=_("Exclusive group"), required=False)
    rest_minutes = NumberField(sheet.MINUTES, label=_("Rest (min)"), required=False)
    duration_minutes = NumberField(sheet.MINUTES, label=_("Longest run (min)"), required=False)
    limit_group = NameField(label=_("Limits shared as"), required=False)
    name = NameField(label=_("Name"), required=False)

    def __init__(self, book: BidBook, line: Line, *, prefix: str, data: Any = None) -> None:
        traits = line.traits
        initial = traits.trait_values() | {
            "source": _source(traits.response, traits.group),
            "divisibility": _divisibility(line),
            "block_hours": line.block_hours,
        }
        super().__init__(data, prefix=prefix, initial=initial, use_required_attribute=False)
        rules = book.rules
        sources = {
            _source(b.response, b.group): b
            for b in rules.backings
            if (b.product, b.zone) == (traits.product, traits.zone)
        }
        self.fields["source"].label = rules.group_noun.capitalize()
        self._offer("source", sources, _source_label)
        most = rules.market.longest_block_hours(rules.figures) or len(book.auction.hours)
        self._offer("block_hours", map(str, range(1, most + 1)), _block_label)
        for name, reserves in _ONLY_FOR.items():
            if traits.product.reserve not in reserves:
                del self.fields[name]
        if len(rules.currencies) == 1:
            del self.fields["currency"]

    def _offer(self, name: str, values: Iterable[str], label: Any) -> None:
        own = str(self[name].value() or "")
        offered = dict.fromkeys([*values, *filter(None, [own])])
        self.fields[name].widget.choices = [(value, label(value)) for value in offered]

    def traits(self, known: Traits) -> Traits:
        given = dict(self.cleaned_data)
        response, _bar, group = given.pop("source", "").partition("|")
        own = {name: value for name, value in given.items() if name in known.trait_values()}
        return replace(known, **own, response=response, group=group)


def _source(response: str, group: str) -> str:
    return f"{response}|{group}"


def _source_label(source: str) -> str:
    response, _bar, group = source.partition("|")
    return ", ".join(filter(None, [group or str(_("Any in the zone")), response]))


def _block_label(hours: str) -> str:
    return str(_("None") if hours == "1" else _("Up to %s h") % hours)


def _divisibility(line: Line) -> str:
    entries = [entry for entry in line.entries if entry]
    if not any(entry.min_w for entry in entries):
        return _DIVISIBLE
    return _INDIVISIBLE if all(entry.min_w == entry.w for entry in entries) else _MINIMUM


class Finding(NamedTuple):
    anchor: str
    label: str
    message: str
    rule: str = ""


@dataclass(slots=True)
class SheetLine:
    key: str
    title: str
    line: Line
    form: LineForm
    rows: dict[str, GridRow]
    errors: dict[str, str]

    @property
    def market(self) -> tuple[Product, str]:
        return self.line.traits.product, self.line.traits.zone

    @property
    def has_minimum(self) -> bool:
        return bool(self.form["divisibility"].value() == _MINIMUM)


def market_key(product: Product, zone: str) -> str:
    return f"{product}-{zone}"


class BidSheet:
    def __init__(self, book: BidBook, lines: Iterable[tuple[str, Line]], data: Any = None) -> None:
        """Each line comes with its key. One whose key is in `data` is filled from there."""
        self.book, self.hours = book, book.auction.hours
        self.findings: list[Finding] = []
        self.lines: list[SheetLine] = []
        given = list(lines)
        self.markets = queries.markets_of(
            book, ((n.traits.product, n.traits.zone) for _k, n in given)
        )
        for market in self.markets:
            own = [(k, n) for k, n in given if (n.traits.product, n.traits.zone) == market]
            for number, (key, line) in enumerate(
                own or [(market_key(*market), _blank(book, *market))], 1
            ):
                title = _("%(product)s in %(zone)s, line %(number)d")
                about = {"product": market[0].label, "zone": market[1], "number": number}
                self.lines.append(self._line(key, title % about, line, data))
        rows = [row for line in self.lines for row in line.rows.values()]
        self.grid = Grid(
            book.auction.day, rows, caption=str(_("Bids")), period_s=HOUR_S, editable=True
        )
        if data:
            self._read(data)

    @classmethod
    def of_offers(cls, book: BidBook, offers: Iterable[Offer]) -> "BidSheet | None":
        lines = lines_of(offers, book.auction.hours)
        return (
            None
            if len(lines) > MAX_LINES
            else cls(book, ((f"n{n}", own) for n, own in enumerate(lines)))
        )

    @classmethod
    def posted(cls, book: BidBook, data: Any) -> "BidSheet":
        """Each `line` names its key, product and zone. Raise ValueError for one that cannot be."""
        named = [text.split(" ") for text in data.getlist("line")]
        is_full = "add" in data and len(named) >= MAX_LINES
        if "add" in data and not is_full:
            keys = {parts[0] for parts in named}
            free = next(f"a{n}" for n in range(len(keys) + 1) if f"a{n}" not in keys)
            named.append([free, *data["add"].split(" ")])
        lines = {}
        for key, product, zone in named:
            if (
                Product(product) not in book.auction.terms.products
                or zone not in book.auction.book.zones
            ):
                raise ValueError(product, zone)
            if key != data.get("remove"):
                lines[key] = _blank(book, Product(product), zone)
        if len(lines) > MAX_LINES + len(book.auction.terms.products) * len(book.auction.book.zones):
            raise ValueError(len(lines))
        posted = cls(book, lines.items(), data)
        if is_full:
            text = _("The grid has room for %d lines. Use the free hours of one.") % MAX_LINES
            posted.findings.append(Finding("bids", str(_("Add a line")), text))
        return posted

    def _line(self, key: str, title: str, line: Line, data: Any) -> SheetLine:
        is_sent = data and f"{key}-divisibility" in data and key != data.get("remove")
        form = LineForm(self.book, line, prefix=key, data=data if is_sent else None)
        has_minimum = _divisibility(line) == _MINIMUM
        columns = {
            "mw": (_("Volume"), "MW", sheet.MW, lambda entry: entry.w),
            "price": (_("Price"), _("per MW"), sheet.PRICE, lambda entry: entry.price_cents),
            "min_mw": (
                _("Minimum"),
                "MW",
                sheet.MIN_MW,
                lambda e: e.min_w if has_minimum else None,
            ),
        }
        rows = {
            name: GridRow(
                key=f"{key}.{name}",
                label=f"{title}, {label.lower()}",
                heading=str(label),
                unit=str(unit),
                column=column,
                values=[entry and value(entry) for entry in line.entries],  # type: ignore[no-untyped-call]
            )
            for name, (label, unit, column, value) in columns.items()
        }
        return SheetLine(key, title, line, form, rows, {})

    def _read(self, data: Mapping[str, Any]) -> None:
        for own in (own for own in self.lines if own.form.is_bound):
            for name, errors in own.form.errors.items():
                self._at_control(own, name, " ".join(map(str, errors)))
            chosen = own.form.cleaned_data
            self.grid.currency = chosen.get("currency", "EUR")
            mw, price, least = (self.grid.read_row(row, data) for row in own.rows.values())
            entries = [
                self._entry(own, number, *cells)
                for number, cells in enumerate(zip(mw, price, least, strict=True))
            ]
            own.line = Line(own.form.traits(own.line.traits), entries, chosen.get("block_hours", 1))
            for cell in (cell for row in own.rows.values() for cell in row.cells):
                cell.stored_text = None
                if cell.error:
                    self.findings.append(Finding(cell.name, cell.label, cell.error))

    def _entry(self, own: SheetLine, number: int, w: Any, cents: Any, min_w: Any) -> Entry | None:
        """An hour without a volume, or with 0, is no bid."""
        if not own.has_minimum:
            own.rows["min_mw"].cells[number].error = ""
            min_w = w if own.form["divisibility"].value() == _INDIVISIBLE else None
        if w and cents is None:
            own.rows["price"].cells[number].error = str(
                _("Give a price, and 0 only if it is zero.")
            )
        if not w or any(row.cells[number].error for row in own.rows.values()):
            return None
        return Entry(w, cents, min_w or None)

    @property
    def has_prices(self) -> bool:
        return any(cell.text for own in self.lines for cell in own.rows["price"].cells)

    @property
    def offers(self) -> list[Offer]:
        """Those that could be read, each with its line and first hour as `place`."""
        return [
            replace(offer, place=(number, self.hours.index(offer.start)))
            for number, own in enumerate(self.lines)
            for offer in own.line.offers(self.hours)
        ]

    def _cells(self, offer: Offer, row: str) -> Sequence[Cell]:
        number, first = offer.place
        own: SheetLine = self.lines[number]
        return own.rows[row].cells[first : first + len(offer.hours)]

    def _at_control(self, own: SheetLine, name: str, message: str, rule: str = "") -> None:
        if name not in own.errors:
            own.errors[name] = message
            own.form.fields[name].widget.attrs["aria-invalid"] = "true"
            self.findings.append(Finding(own.form[name].auto_id, own.title, message, rule))

    def show(self, review: Review) -> list[Finding]:
        """Mark the new bids and the faults. Return the unusual prices, which are marked too."""
        for offer in review.added:
            for cell in (*self._cells(offer, "mw"), *self._cells(offer, "price")):
                cell.stored_text = ""
        for fault in review.faults:
            self._mark(fault)
        unusual = []
        for fault in review.unusual:
            cells = self._cells(fault.offer, "price")
            unusual.append(Finding(cells[0].name, cells[0].label, fault.message))
            for cell in cells:
                cell.doubt = fault.message
        return unusual

    def _mark(self, fault: OfferFault) -> None:
        own = self.lines[fault.offer.place[0]]
        control = "source" if fault.column in _AT_THE_SOURCE else fault.column
        if control in own.form.fields and control != "exclusive_group":
            self._at_control(own, control, fault.message, fault.rule)
            return
        is_own_row = fault.column == "price" or (fault.column == "min_mw" and own.has_minimum)
        cells = self._cells(fault.offer, fault.column if is_own_row else "mw")
        self.findings.append(Finding(cells[0].name, cells[0].label, fault.message, fault.rule))
        for cell in cells:
            cell.error = f"{cell.error} {fault.message}".strip()

    def sections(self, review: Review | None) -> Iterator[dict[str, Any]]:
        """Yield each product and zone with its lines, below the figures that bear on them."""
        book, auction = self.book, self.book.auction
        recent = history.recent_prices(book.recent_results)
        room = review.room if review else book.room.as_it_stands
        for outlook in queries.outlooks(book, self.markets, room):
            rows = [mw_row(str(_("Demand")), outlook.demand_w)]
            for last, _rows in book.recent_results[:1]:
                label = _("Price, %s") % date_label(last.day).rpartition(" ")[0]
                rows.append(price_row(label, outlook.last_price_cents))
            rows.append(mw_row(str(_("Room left")), outlook.room_w))
            figures = Grid(auction.day, rows, caption="", period_s=HOUR_S)
            for cell, watts in zip(rows[-1].cells, outlook.room_w, strict=True):
                cell.doubt = str(_("More is offered than there is room for.")) if watts < 0 else ""
            prices = recent.get((auction.terms.area_of(outlook.zone), outlook.product))
            yield {
                "product": outlook.product,
                "zone": outlook.zone,
                "key": market_key(*outlook[:2]),
                "prices": prices and f"{money(min(prices))}–{money(max(prices))}",
                "figures": figures,
                "lines": [own for own in self.lines if own.market == outlook[:2]],
            }


def _blank(book: BidBook, product: Product, zone: str) -> Line:
    own = (b for b in book.rules.backings if (b.product, b.zone) == (product, zone))
    first = next(own, None)
    where = {"group": first.group, "response": first.response} if first else {}
    traits = Traits(product=product, zone=zone, **where)  # type: ignore[arg-type]
    return Line(traits, [None] * len(book.auction.hours))
