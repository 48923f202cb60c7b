from portal.obligations.models.awards import CAPACITY_STATES, Award, AwardQuerySet, Purchase
from portal.obligations.models.buybacks import Buyback, BuybackHour, ReplacementOffer
from portal.obligations.models.reports import Plan, Shortfall
from portal.obligations.models.transfers import Transfer, TransferHour

__all__ = [
    "CAPACITY_STATES",
    "Award",
    "AwardQuerySet",
    "Buyback",
    "BuybackHour",
    "Plan",
    "Purchase",
    "ReplacementOffer",
    "Shortfall",
    "Transfer",
    "TransferHour",
]
