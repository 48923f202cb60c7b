from django.urls import path

from portal.core.commands.pages import command_routes
from portal.invoices.payments import views
from portal.invoices.payments.commands import BANK_ENTRIES, PAYMENTS

urlpatterns = [
    path("payments/", views.payment_list, name="payments"),
    path("payments/template.xlsx", views.table_template, name="payments_template"),
    path("outstanding/", views.outstanding_list, name="outstanding"),
    path("bank-entries/", views.bank_entry_list, name="bank_entries"),
    path("bank-entries/<id:pk>/", views.bank_entry_detail, name="bank_entry"),
    *command_routes(PAYMENTS, BANK_ENTRIES),
]
