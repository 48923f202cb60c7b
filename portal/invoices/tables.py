from typing import Any

import django_filters
import django_tables2 as tables
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext_lazy as _

from portal.core.pages import CommandsColumn, RoleColumn, party_column
from portal.core.tables import (
    FIGURE,
    MINOR,
    MINOR_FIGURE,
    MINOR_NOWRAP,
    DateColumn,
    DayFilter,
    IdFilter,
    MoneyColumn,
    OwnedFilter,
    StateColumn,
    Table,
)
from portal.invoices.commands import EXTRAS, INVOICES
from portal.invoices.models import Extra, Invoice
from portal.invoices.queries import STAGES, WEEK_STATES
from portal.parties.models import MARKET_ROLES
from settlement.working_days import monday_of

EXTRA_STATES = [
    ("waiting", _("Waiting")),
    ("billed", _("On a draft")),
    ("issued", _("Invoiced")),
    ("withdrawn", _("Withdrawn")),
]


class _StageColumn(StateColumn):
    def _state(self, record: Any) -> str:
        return str(record.stage)


class InvoiceTable(Table):
    number = tables.Column(verbose_name=_("Document"), linkify=True, empty_values=())
    party = party_column()
    role = RoleColumn(verbose_name=_("Role"), attrs=MINOR)
    week = tables.Column(verbose_name=_("Week"), order_by="week__first_day", attrs=MINOR_NOWRAP)
    due_on = DateColumn(verbose_name=_("Due"), attrs=MINOR_NOWRAP)
    total_cents = MoneyColumn(verbose_name=_("Total"))
    currency = tables.Column(verbose_name=_("Currency"), attrs=MINOR)
    stage = _StageColumn(STAGES, verbose_name=_("State"))

    def render_number(self, record: Invoice) -> str:
        return str(record if record.number else _("Draft"))


class InvoiceFilter(OwnedFilter):
    week_id = IdFilter()
    number = django_filters.CharFilter(label=_("Number or reference"), method="_numbered")
    day = DayFilter(label=_("Delivery day"), method="_in_week")
    role = django_filters.ChoiceFilter(label=_("Role"), choices=MARKET_ROLES)
    stage = django_filters.ChoiceFilter(label=_("State"), choices=STAGES)

    def _numbered(self, invoices: Any, _name: str, text: str) -> Any:
        text = "".join(text.split()).upper()
        is_number = text.isascii() and text.isdigit() and len(text) < 18
        return invoices.filter(number=text) if is_number else invoices.filter(reference=text)

    def _in_week(self, invoices: Any, _name: str, day: Any) -> Any:
        return invoices.filter(week__first_day=monday_of(day))


class WeekTable(Table):
    first_day = tables.Column(verbose_name=_("Week"), linkify=True)
    monday = DateColumn(verbose_name=_("From"), accessor="first_day", attrs=MINOR_NOWRAP)
    draft_count = tables.Column(verbose_name=_("Drafts"), attrs=FIGURE)
    prepared_count = tables.Column(verbose_name=_("Prepared"), attrs=MINOR_FIGURE)
    held_count = tables.Column(verbose_name=_("Held back"), attrs=MINOR_FIGURE)
    issued_count = tables.Column(verbose_name=_("Issued"), attrs=MINOR_FIGURE)
    state = StateColumn(WEEK_STATES, verbose_name=_("State"))

    def render_first_day(self, record: Any) -> str:
        return str(record)


class _NextStepColumn(CommandsColumn):
    def buttons(self, actor: Any, record: Any) -> Any:
        if record.is_issued:
            return []
        steps = {INVOICES.url(name, record) for name in ("prepare", "release", "hold", "resume")}
        found = super().buttons(actor, record)
        return [button._replace(tone="") for button in found if button.url in steps]


class ReviewTable(Table):
    """Its rows are invoices with their `flags`."""

    is_prose = True
    party = party_column(linkify=lambda record: record.get_absolute_url())
    role = RoleColumn(verbose_name=_("Role"))
    total_cents = MoneyColumn(verbose_name=_("Total"))
    currency = tables.Column(verbose_name=_("Currency"))
    state = StateColumn(Invoice.State.choices, verbose_name=_("State"))
    flags = tables.Column(verbose_name=_("Why look closer"), orderable=False, empty_values=())
    buttons = _NextStepColumn(INVOICES)

    def render_flags(self, record: Any) -> str:
        if not record.flags:
            return "" if record.is_issued else str(_("Nothing unusual"))
        items = format_html_join("", "<li>{}</li>", ((flag.text,) for flag in record.flags))
        return format_html('<ul class="reasons">{}</ul>', items)

    def value_flags(self, record: Any) -> str:
        return " ".join(flag.text for flag in record.flags)


class ExtraTable(Table):
    is_prose = True
    party = party_column()
    role = RoleColumn(verbose_name=_("Role"), attrs=MINOR)
    text = tables.Column(verbose_name=_("Text"), linkify=lambda record: record.url or None)
    amount_cents = MoneyColumn(verbose_name=_("Amount"))
    currency = tables.Column(verbose_name=_("Currency"))
    invoice_number = tables.Column(verbose_name=_("Invoice"), attrs=MINOR)
    state = StateColumn(EXTRA_STATES, verbose_name=_("State"), orderable=False)
    buttons = CommandsColumn(EXTRAS)

    def notes(self, record: Extra) -> tuple[str, str]:
        return record.get_kind_display(), record.reason


class ExtraFilter(OwnedFilter):
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=Extra.Kind.choices)


class VatTable(Table):
    party = party_column()
    first_day = DateColumn(verbose_name=_("From"))
    rate_bp = tables.Column(verbose_name=_("VAT"))
    reason = tables.Column(verbose_name=_("Reason"), attrs=MINOR)

    def render_rate_bp(self, record: Any) -> str:
        return str(record)
