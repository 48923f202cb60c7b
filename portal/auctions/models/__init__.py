from portal.auctions.models.auctions import Auction, Clearing, ClearingFiles, HourResult, Notice
from portal.auctions.models.bids import Bid, BidResult, Intervention, Submission
from portal.auctions.models.inputs import ExchangeRate, InputSeries, StandingInput
from portal.auctions.models.invitations import Invitation, Segment, SegmentBid

__all__ = [
    "Auction",
    "Bid",
    "BidResult",
    "Clearing",
    "ClearingFiles",
    "ExchangeRate",
    "HourResult",
    "InputSeries",
    "Intervention",
    "Invitation",
    "Notice",
    "Segment",
    "SegmentBid",
    "StandingInput",
    "Submission",
]
