from portal.exchange.intake import hooks as _intake  # noqa: F401
from portal.exchange.kinds import hooks as _kinds  # noqa: F401
from portal.exchange.outbox import hooks as _outbox  # noqa: F401
