from portal.invoices.models.invoices import Invoice, InvoiceFile, InvoiceLine
from portal.invoices.models.payments import Payment
from portal.invoices.models.weeks import Extra, Inclusion, VatRate, Week

__all__ = [
    "Extra",
    "Inclusion",
    "Invoice",
    "InvoiceFile",
    "InvoiceLine",
    "Payment",
    "VatRate",
    "Week",
]
