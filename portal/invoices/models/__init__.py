from portal.invoices.models.invoices import Invoice, InvoiceFile, InvoiceLine
from portal.invoices.models.payments import BankEntry, Payment, Reminder
from portal.invoices.models.weeks import Extra, Inclusion, VatRate, Week

__all__ = [
    "BankEntry",
    "Extra",
    "Inclusion",
    "Invoice",
    "InvoiceFile",
    "InvoiceLine",
    "Payment",
    "Reminder",
    "VatRate",
    "Week",
]
