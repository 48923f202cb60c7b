from portal.invoices.documents import hooks as _documents  # noqa: F401
from portal.invoices.payments import hooks as _payments  # noqa: F401
