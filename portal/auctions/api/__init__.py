from portal.auctions.api import auctions, bids, inputs, monthly
from portal.core.api.endpoints import file_route, routes

urlpatterns = [
    *(
        file_route(prefix, endpoint, f"{name}.zip")
        for prefix, endpoint in (("auctions", auctions.Auctions), ("clearings", auctions.Clearings))
        for name in ("folder", "result")
    ),
    file_route("auctions", auctions.Auctions, "template.xlsx"),
    *routes(
        auctions=auctions.Auctions,
        clearings=auctions.Clearings,
        bids=bids.Bids,
        submissions=bids.Submissions,
        interventions=bids.Interventions,
        auction_inputs=inputs.AuctionInputs,
        rates=inputs.Rates,
        invitations=monthly.Invitations,
        segments=monthly.Segments,
        segment_bids=monthly.SegmentBids,
    ),
]
