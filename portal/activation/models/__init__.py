from portal.activation.models import (  # noqa: F401  Django finds the models by importing them.
    bids,
    cover,
    deliveries,
    heartbeats,
    mari,
    orders,
    selections,
)
