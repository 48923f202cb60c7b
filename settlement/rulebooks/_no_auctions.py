"""How Statnett buys capacity."""

from settlement.bidding.terms import AuctionTerms
from settlement.rulebooks._auctions import FRR, shared_figures
from settlement.rulebooks._entry import figure

_TERMS = "Norwegian terms 2026, article"

# fmt: off
TERMS = AuctionTerms(
    markets=(FRR,),
    parameters=(
        *shared_figures(f"{_TERMS} 14, 18–19, 33–34"),
        figure("invitation_months", "Least notice of an mFRR-D invitation", "BID-8", "1", "months",
               f"{_TERMS} 47.1–2"),
        figure("invitation_gate_days", "Earliest mFRR-D gate before the month", "BID-8", "10",
               "days", f"{_TERMS} 47.1c"),
        figure("mfrr_d_least_mw", "Smallest ordinary mFRR-D bid", "BID-8", "10", "MW",
               f"{_TERMS} 48.5a"),
        figure("mfrr_d_small_mw", "Smallest mFRR-D bid, once per station group and direction",
               "BID-8", "5", "MW", f"{_TERMS} 48.5a"),
    ),
    neighbours=(
        ("NO1", "NO2"), ("NO1", "NO3"), ("NO1", "NO5"), ("NO2", "NO5"), ("NO3", "NO4"),
        ("NO3", "NO5"),
    ),
    products_share_capacity=True,
    has_invitations=True,
)
# fmt: on
