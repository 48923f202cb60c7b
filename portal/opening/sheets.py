"""The sheets of opening data, in the order in which they are loaded, and their reading."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from django.http import HttpResponse
from django.utils.translation import gettext as _

from portal.collateral.models import Deposit
from portal.core.commands.forms import MEGAWATTS
from portal.core.downloads import templates_download
from portal.core.imports.plans import FilePreview
from portal.core.uploads import reading_limits
from portal.opening.totals import TOTALS
from portal.resources import sheet as resource_sheet
from portal.resources.models import Prequalification
from settlement.bidding.sheet import PRICE
from settlement.codes import ZONE_EIC, Auction, Product, Reserve
from settlement.entry.identifiers import COUNTRIES
from settlement.money import CENT_DECIMALS, MEGA_DECIMALS
from settlement.periods import day_start, delivery_day
from settlement.reading.columns import CodeColumn, NumberColumn, TableSpec, TextColumn, TimeColumn
from settlement.reading.findings import Findings
from settlement.reading.folders import FolderReader, Place
from settlement.reading.kinds import Kinds
from settlement.reading.tables import Table
from settlement.rulebooks import all_rulebooks

Row = dict[str, Any]


@dataclass(frozen=True, slots=True)
class _DayColumn(TimeColumn):
    """Handed on as a date."""


def _optional(*names: str) -> list[TextColumn]:
    return [TextColumn(name, required=False, default="") for name in names]


def _figure(name: str, decimals: int, least: int, most: int, *, required: bool) -> NumberColumn:
    figure = NumberColumn(name, unit="", decimals=decimals, minimum=least, maximum=most)
    return replace(figure, rounded=False, required=required)


def _whole(name: str, least: int, most: int, *, required: bool = True) -> NumberColumn:
    return _figure(name, 0, least, most, required=required)


def _money(name: str, least: int = 1, *, required: bool = True) -> NumberColumn:
    return _figure(name, CENT_DECIMALS, least, 10**13, required=required)


def _choice(name: str, choices: Sequence[str], *, required: bool = True) -> CodeColumn:
    return CodeColumn(name, tuple(choices), required=required, default="")


_PARTY = TextColumn("party", aliases=("company",))
_BSP = TextColumn("bsp", field="party", aliases=("party", "company"))
_ROLE = _choice("role", ("bsp", "brp"))
_PRODUCT = _choice("product", tuple(Product))
_ZONE = _choice("zone", tuple(ZONE_EIC))
_CURRENCIES = sorted({book.currency for book in all_rulebooks().values()})
_MOST_NUMBER = 10**12

PARTIES = TableSpec(
    "parties",
    (
        _PARTY,
        _choice("country", [code for code, _name in COUNTRIES]),
        *_optional("company_number", "vat_number", "market_code", "address"),
        *_optional("contact_name", "contact_email", "contact_phone", "invoice_email"),
        *_optional("iban", "bic", "administrator"),
    ),
)
STANDING = TableSpec(
    "standing",
    (
        _PARTY,
        _ROLE,
        _DayColumn("since"),
        TextColumn("agreement"),
        _money("requirement", 0, required=False),
    ),
)
RESOURCES = TableSpec(
    "resources",
    (
        _BSP,
        *(
            replace(_ZONE, required=False, default=None) if column.name == "zone" else column
            for column in resource_sheet.SPEC.columns
            if column.name != "first_day"
        ),
        *_optional("grid_section"),
    ),
)
PREQUALIFICATIONS = TableSpec(
    "prequalifications",
    (
        _BSP,
        TextColumn("resource"),
        _PRODUCT,
        replace(MEGAWATTS, name="min_mw"),
        replace(MEGAWATTS, name="max_mw"),
        _DayColumn("prequalified_on"),
        _DayColumn("last_day"),
        _choice("control", Prequalification.Control.values, required=False),
        _choice("response", Prequalification.Response.values, required=False),
        _whole("activation_minutes", 1, 1_000, required=False),
        _whole("recovery_hours", 1, 1_000, required=False),
    ),
)
STRUCTURES = TableSpec(
    "structures",
    (
        _BSP,
        TextColumn("group", aliases=("object", "station group")),
        TextColumn("resource"),
        _choice("reserve", tuple(Reserve), required=False),
        *_optional("waiver_reason"),
    ),
)
DEPOSITS = TableSpec(
    "deposits",
    (
        _PARTY,
        _ROLE,
        _choice("kind", Deposit.Kind.values),
        _money("amount"),
        _choice("currency", _CURRENCIES),
        TextColumn("reference"),
        _DayColumn("since"),
        _DayColumn("last_day", required=False),
    ),
)
OBLIGATIONS = TableSpec(
    "obligations",
    (
        _BSP,
        _PRODUCT,
        _ZONE,
        _choice("auction", tuple(Auction)),
        TimeColumn("start"),
        TimeColumn("end"),
        replace(MEGAWATTS, minimum=1),
        PRICE,
        TextColumn("reference"),
    ),
)
NUMBERING = TableSpec(
    "numbering", (_whole("last_number", 0, _MOST_NUMBER), _whole("next_number", 1, _MOST_NUMBER))
)
INVOICES = TableSpec(
    "invoices",
    (
        _PARTY,
        _ROLE,
        _choice("kind", ("invoice", "credit_note")),
        _whole("number", 1, _MOST_NUMBER),
        _money("open_amount"),
        _choice("currency", _CURRENCIES),
        _DayColumn("issued_on"),
        _DayColumn("due_on"),
        *_optional("reference"),
    ),
)
CONTROL = TableSpec(
    "totals",
    (
        _choice("what", tuple(TOTALS)),
        _figure("value", MEGA_DECIMALS, -(10**17), 10**17, required=False),
        _choice("currency", _CURRENCIES, required=False),
    ),
)
SPECS = (
    *(PARTIES, STANDING, RESOURCES, PREQUALIFICATIONS, STRUCTURES),
    *(DEPOSITS, OBLIGATIONS, NUMBERING, INVOICES, CONTROL),
)


def template() -> HttpResponse:
    sheets = {spec.name: [[column.name for column in spec.columns]] for spec in SPECS}
    sheets[CONTROL.name] += [[key] for key in TOTALS]
    return templates_download("opening-data", sheets)


class Reader(FolderReader):
    def __init__(self, currency: str) -> None:
        super().__init__(Kinds(SPECS, _("a sheet of the template")), currency, reading_limits())
        self.rows: dict[str, list[Row]] = defaultdict(list)
        """By the name of their sheet."""
        self.files: list[FilePreview] = []

    def take(self, table: Table, place: Place, findings: Findings) -> None:
        rows = list(table.records())
        for name in (c.name for c in table.spec.columns if isinstance(c, _DayColumn)):
            for row in (row for row in rows if row[name] is not None):
                instant, row[name] = row[name], delivery_day(row[name])
                if instant != day_start(row[name]):
                    message = _("This has a time of day. Give the date alone.")
                    self.report.refuse(message, row["origin"], name)
        if table.spec is RESOURCES:
            resource_sheet.read_codes(rows, self.report)
        if table.spec is CONTROL:
            rows = [row for row in rows if row["value"] is not None]
        if rows:
            self.rows[table.spec.name] += rows
            self.files.append({"name": table.file, "read_as": table.spec.name, "rows": len(rows)})
