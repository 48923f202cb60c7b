from django.urls import path

from portal.core.commands.pages import command_routes
from portal.invoices import views
from portal.invoices.commands import EXTRAS, INVOICES, VAT_RATES, WEEKS
from portal.invoices.documents import urls as documents
from portal.invoices.payments import urls as payments

app_name = "invoices"
urlpatterns = [
    path("invoices/", views.invoice_list, name="invoices"),
    path("invoices/<id:pk>/", views.invoice_detail, name="invoice"),
    path("invoices/lines/<id:pk>/", views.line_detail, name="line"),
    path("weeks/", views.week_list, name="weeks"),
    path("weeks/<id:pk>/", views.week_detail, name="week"),
    path("extras/", views.extra_list, name="extras"),
    path("vat-rates/", views.vat_list, name="vat_rates"),
    *command_routes(INVOICES, WEEKS, EXTRAS, VAT_RATES),
    *payments.urlpatterns,
    *documents.urlpatterns,
]
