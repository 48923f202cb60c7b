from portal.activation import extending
from portal.activation.deliveries import basis

extending.basis_sources.append(basis.order_rows)
