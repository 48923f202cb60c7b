from portal.parties.models.companies import (
    DETAILS,
    MARKET_ROLES,
    Agreement,
    BankAccount,
    Party,
    roles_label,
)
from portal.parties.models.logins import MutedTopic, User, confirm_address
from portal.parties.models.seats import ApiToken, Delegation, Membership, every_right

__all__ = [
    "DETAILS",
    "MARKET_ROLES",
    "Agreement",
    "ApiToken",
    "BankAccount",
    "Delegation",
    "Membership",
    "MutedTopic",
    "Party",
    "User",
    "confirm_address",
    "every_right",
    "roles_label",
]
