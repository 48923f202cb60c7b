from portal.exchange.handling import handlers
from portal.exchange.kinds import energy_bids, responses

handlers.append(energy_bids.HANDLER)
handlers.extend(responses.HANDLERS)
