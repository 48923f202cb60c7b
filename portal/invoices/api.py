from portal.invoices.documents import api as documents
from portal.invoices.payments import api as payments

urlpatterns = [*payments.urlpatterns, *documents.urlpatterns]
