"""The three tables of a comparison."""

from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from portal.core.formatting import date_label, grouped, money, span_label
from portal.core.tables import (
    FIGURE,
    MINOR,
    MINOR_FIGURE,
    CodeColumn,
    FigureColumn,
    MoneyColumn,
    Table,
)
from portal.runs.insight.comparing import Comparison
from portal.runs.insight.forms import file_label
from portal.runs.insight.pages import address, mega
from settlement.codes import Charge, Code
from settlement.insight.differences import InputChange, LineChange
from settlement.money import format_exact_cents
from settlement.periods import clock_label, delivery_day, format_local

_HOURLY = (Charge.CAPACITY, Charge.BUYBACK, Charge.SHORTFALL, Charge.POWER_IMBALANCE)
"""These depend on inputs anywhere in their hour."""
_UNDERLINED = '<a class="text-decoration-underline" href="{}">{}</a>'
_SIDES = ("before", "after")


def address_of(route: str, comparison: Comparison, **more: Any) -> str:
    party_id = comparison.party and comparison.party.pk
    query = {"before": comparison.before.pk, "after": comparison.after.pk, "party_id": party_id}
    return address(route, **query | more)


class _Compared(Table):
    def __init__(self, rows: list[dict[str, Any]], comparison: Comparison, **options: Any) -> None:
        super().__init__(rows, **options)
        self.comparison = comparison


class _Amounts(_Compared):
    def __init__(self, rows: list[dict[str, Any]], comparison: Comparison, **options: Any) -> None:
        super().__init__(rows, comparison, **options)
        before, after = (run.book.currency for run in comparison.runs)
        headings = {
            "before_cents": _("Before (%s)") % before,
            "after_cents": _("After (%s)") % after,
            "difference_cents": _("Difference (%s)") % after,
        }
        for name, heading in headings.items():
            self.columns[name].column.verbose_name = heading
        if before != after:
            self.columns.hide("difference_cents")
            self.columns["difference_cents"].column.exclude_from_export = True
            for side in _SIDES:
                self.columns[f"{side}_cents"].column.attrs = FIGURE


class ChargeTable(_Amounts):
    party = tables.Column(verbose_name=_("Party"), linkify=lambda record: record["party_url"])
    charge = CodeColumn(Charge, verbose_name=_("Charge"), linkify=lambda record: record["url"])
    before_cents = MoneyColumn(attrs=MINOR_FIGURE)
    after_cents = MoneyColumn(attrs=MINOR_FIGURE)
    difference_cents = MoneyColumn()


class _LinkedMoney(MoneyColumn):
    """Leads to the arithmetic of its side, if that has the line."""

    def render(self, value: int, record: Any, bound_column: Any) -> str:  # type: ignore[override]
        url = record[bound_column.name.replace("_cents", "_url")]
        return format_html('<a href="{}">{}</a>', url, money(value))


class LineTable(_Amounts):
    start = tables.Column(verbose_name=_("Time"), attrs={"td": {"class": "text-nowrap"}})
    zone = tables.Column(verbose_name=_("Zone"), attrs=MINOR)
    charge = CodeColumn(Charge, verbose_name=_("Charge"), attrs=MINOR)
    product = tables.Column(verbose_name=_("Product"), default="", attrs=MINOR)
    before_quantity = FigureColumn(verbose_name=_("Quantity before"), visible=False)
    after_quantity = FigureColumn(verbose_name=_("Quantity after"), visible=False)
    unit = tables.Column(verbose_name=_("Unit"), visible=False)
    before_price = FigureColumn(verbose_name=_("Price before"), visible=False)
    after_price = FigureColumn(verbose_name=_("Price after"), visible=False)
    before_cents = _LinkedMoney()
    after_cents = _LinkedMoney()
    difference_cents = MoneyColumn()

    def render_start(self, value: int) -> str:
        return _dated(clock_label(value), value, self.comparison)

    def value_start(self, value: int) -> str:
        return format_local(value)

    def notes(self, record: Any) -> tuple[str, str]:
        said = [f"{record['zone']} {record['charge'].label.lower()} {record['product']}".strip()]
        for label, name, unit in (
            (_("quantity"), "quantity", f" {record['unit']}"),
            (_("price"), "price", ""),
        ):
            before, after = (record[f"{side}_{name}"] for side in _SIDES)
            if before != after:
                was, now = ("–" if v is None else grouped(f"{v:f}") for v in (before, after))
                said.append(f"{label} {was} → {now}{unit}")
        link = format_html(_UNDERLINED, record["inputs_url"], _("Inputs that changed"))
        return ", ".join(said), link


class InputTable(_Compared):
    is_prose = True

    file = tables.Column(verbose_name=_("File"))
    key = tables.Column(verbose_name=_("Key"), default="")
    column = tables.Column(verbose_name=_("Column"))
    start = tables.Column(verbose_name=_("Period"), empty_values=())
    end = tables.Column(verbose_name=_("End"), visible=False, empty_values=())
    before = tables.Column(verbose_name=_("Before"), attrs=FIGURE, orderable=False, empty_values=())
    after = tables.Column(verbose_name=_("After"), attrs=FIGURE, orderable=False, empty_values=())
    unit = tables.Column(verbose_name=_("Unit"), default="", orderable=False)

    def render_start(self, record: Any) -> str:
        return record["period"]  # type: ignore[no-any-return]

    def value_start(self, value: int) -> str:
        return format_local(value) if value else ""

    value_end = value_start

    def render_before(self, record: Any) -> str:
        return format_html('{}<span class="d-md-none"> →</span>', record["shown"][0])

    def render_after(self, record: Any) -> str:
        return str(record["shown"][1])

    def value_before(self, record: Any) -> Decimal | str:
        return _plain(record["before"], record["unit"])

    def value_after(self, record: Any) -> Decimal | str:
        return _plain(record["after"], record["unit"])


def _plain(text: str, unit: str) -> Decimal | str:
    return Decimal(text) if text and unit else text


def _dated(label: str, instant: int, comparison: Comparison) -> str:
    day = delivery_day(instant)
    return label if day == comparison.after.day else f"{date_label(day)} {label}"


def line_row(change: LineChange, comparison: Comparison) -> dict[str, Any]:
    unit = change.charge.quantity_unit
    row = change._asdict() | {
        "product": change.product.label if change.product else "",
        "unit": unit,
    }
    for side, statements in zip(_SIDES, comparison.statements, strict=True):
        row |= dict.fromkeys(f"{side}_{name}" for name in ("quantity", "price", "cents"))
        if figures := getattr(change, side):
            [statement], price = statements.values(), figures.price_cents
            row |= {
                f"{side}_quantity": mega(figures.quantity) if unit else None,
                f"{side}_price": None if price is None else Decimal(format_exact_cents(price)),
                f"{side}_cents": figures.amount_cents,
                f"{side}_url": reverse("runs:period", args=[statement.pk, figures.start]),
            }
    narrowed = {"zone": change.zone, "start": format_local(change.start)}
    return row | {
        "difference_cents": comparison.line_difference_cents(change),
        "inputs_url": address_of(
            "runs:compare_inputs", comparison, hourly=change.charge in _HOURLY, **narrowed
        ),
    }


def input_row(change: InputChange, comparison: Comparison) -> dict[str, Any]:
    period = str(_("All day"))
    if change.start is not None and change.end is not None:
        period = _dated(span_label(change.start, change.end), change.start, comparison)
    return change._asdict() | {
        "file": file_label(change.file),
        "key": ", ".join(part.label if isinstance(part, Code) else part for part in change.key),
        "start": change.start or 0,
        "period": period,
        "what": ""
        if change.column in ("mw", "mwh", "hz", "key", "value")
        else change.column.replace("_", " "),
        "shown": [
            (grouped(text) if change.unit else text) or _("none")
            for text in (change.before, change.after)
        ],
    }
