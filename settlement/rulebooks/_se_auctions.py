"""How Svenska kraftnät buys capacity."""

from dataclasses import replace

from settlement.bidding.terms import AuctionTerms, Market, MarketKey
from settlement.codes import Auction, Reserve
from settlement.rulebooks._auctions import FRR, market_figures, shared_figures

_FCR_SOURCE = "Swedish FCR annex, section 3.5, 3.7"
_FIRST = Market(
    key=MarketKey.FCR_FIRST,
    auction=Auction.FIRST,
    reserves=(Reserve.FCR,),
    step_w=100_000,
    area="SE",
    other_currency="SEK",
)
_SECOND = replace(_FIRST, key=MarketKey.FCR_SECOND, auction=Auction.SECOND)

TERMS = AuctionTerms(
    markets=(_FIRST, FRR, _SECOND),
    parameters=(
        *market_figures(
            _FIRST.key, _FCR_SOURCE, gate="00:30", results="05:00", indivisible_mw="25", block="6"
        ),
        *market_figures(
            _SECOND.key, _FCR_SOURCE, gate="18:00", results="19:00", indivisible_mw="25", block="3"
        ),
        *shared_figures("Swedish terms 2024, article 13–15a"),
    ),
    neighbours=(("SE1", "SE2"), ("SE2", "SE3"), ("SE3", "SE4")),
    fallback_pays_dearest=True,
)
