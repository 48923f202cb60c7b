from portal.exchange.models import (  # noqa: F401  Django finds the models by importing them.
    codes,
    messages,
    reports,
)
