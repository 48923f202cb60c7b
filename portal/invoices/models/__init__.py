from portal.invoices.models.invoices import Invoice, InvoiceFile, InvoiceLine, Numbering
from portal.invoices.models.payments import BankEntry, Payment, Reminder
from portal.invoices.models.weeks import Extra, Inclusion, VatRate, Week

__all__ = [
    "BankEntry",
    "Extra",
    "Inclusion",
    "Invoice",
    "InvoiceFile",
    "InvoiceLine",
    "Numbering",
    "Payment",
    "Reminder",
    "VatRate",
    "Week",
]
