"""The scenes' energy bids, orders and messages. Each part can `equip` a scene and `crowd` it."""

from tests.portal.site.balancing import (
    bids,
    deliveries,
    grid,
    heartbeats,
    messages,
    opendata,
    orders,
    outbox,
    selections,
)

AREAS = (bids, grid, selections, orders, heartbeats, deliveries, messages, outbox, opendata)
NORWEGIAN_ROUTES = tuple(name for area in AREAS for name in getattr(area, "NORWEGIAN_ROUTES", ()))
"""Parts of the names of routes that are asked in Norway, and not in Sweden."""
