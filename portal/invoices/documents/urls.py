from django.urls import path

from portal.invoices.documents import views
from portal.invoices.documents.files import WRITERS

urlpatterns = [
    *(
        path(f"invoices/<id:pk>/invoice.{e}", views.invoice_file, {"extension": e}, f"file_{e}")
        for e in WRITERS
    ),
    path("weeks/<id:pk>/invoices.zip", views.week_zip, name="week_zip"),
    path("invoices/exports/", views.exports, name="exports"),
    *(
        path(f"invoices/exports/payouts.{e}", views.payouts, {"extension": e}, f"payouts_{e}")
        for e in ("xml", "csv")
    ),
    path("invoices/exports/ledger/", views.ledger_page, name="ledger"),
]
