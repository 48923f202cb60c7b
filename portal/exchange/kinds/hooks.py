from portal.exchange.handling import handlers
from portal.exchange.kinds import responses

handlers.extend(responses.HANDLERS)
