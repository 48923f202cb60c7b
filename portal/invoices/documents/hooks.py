from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import STAFF, Actor
from portal.core.commands.declaring import Button
from portal.core.registry import DueWork, Tab
from portal.invoices import extending
from portal.invoices.documents.files import store_files
from portal.invoices.models import Invoice, InvoiceLine

_OF_AN_ISSUED = {"pdf": _("PDF"), "xml": _("E-invoice (UBL)"), "xlsx": _("Lines in Excel")}
_OF_A_DRAFT = {"pdf": _("Preview the PDF")}


def _file_buttons(actor: Actor, record: Invoice | InvoiceLine) -> Iterator[Button]:
    if isinstance(record, Invoice) and not record.is_carried_over:
        for extension, label in (_OF_AN_ISSUED if record.is_issued else _OF_A_DRAFT).items():
            yield Button(label, reverse(f"invoices:file_{extension}", args=[record.pk]))


extending.button_sources.append(_file_buttons)
registry.due_work.append(DueWork(store_files))
registry.tabs.append(Tab("invoices:invoices", 80, _("Exports"), "invoices:exports", STAFF))
