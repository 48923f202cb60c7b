from portal.activation.bids import hooks as _bids  # noqa: F401
from portal.activation.cover import hooks as _cover  # noqa: F401
from portal.activation.deliveries import hooks as _deliveries  # noqa: F401
from portal.activation.grid import hooks as _grid  # noqa: F401
from portal.activation.heartbeats import hooks as _heartbeats  # noqa: F401
from portal.activation.mari import hooks as _mari  # noqa: F401
from portal.activation.orders import hooks as _orders  # noqa: F401
from portal.activation.selecting import hooks as _selecting  # noqa: F401
