from portal.exchange.handling import handlers
from portal.exchange.kinds import capacity_bids, energy_bids, plans, prices, responses

handlers.append(energy_bids.HANDLER)
handlers.extend([capacity_bids.HANDLER, *plans.HANDLERS, prices.HANDLER])
handlers.extend(responses.HANDLERS)
