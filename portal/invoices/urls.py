from portal.invoices.documents import urls as documents
from portal.invoices.payments import urls as payments

app_name = "invoices"
urlpatterns = [*payments.urlpatterns, *documents.urlpatterns]
