from django.urls import path

from portal.auctions.commands.auctions import AUCTIONS, CLEARINGS, RATES
from portal.auctions.commands.bids import BIDS, INTERVENTIONS
from portal.auctions.commands.monthly import INVITATIONS, SEGMENT_BIDS, SEGMENTS
from portal.auctions.views import auctions, bids, curve, grid, inputs, monthly
from portal.core.commands.pages import command_routes

_INPUTS = "demand/<slug:market>/<day:day>/"

app_name = "auctions"
urlpatterns = [
    path("auctions/", auctions.auction_list, name="auctions"),
    path("auctions/<id:pk>/", auctions.auction_detail, name="auction"),
    path("auctions/<id:pk>/bid/", grid.bid_grid, name="grid"),
    path("auctions/<id:pk>/template.xlsx", grid.bid_template, name="template"),
    path("auctions/<id:pk>/curve/", curve.curve, name="curve"),
    path("clearings/", auctions.clearing_list, name="clearings"),
    path("clearings/<id:pk>/", auctions.clearing_detail, name="clearing"),
    *(
        path(f"{kind}s/<id:pk>/{name}.zip", view, {"name": name}, name=f"{kind}_{name}")
        for kind, view in (("auction", auctions.auction_file), ("clearing", auctions.clearing_file))
        for name in ("folder", "result")
    ),
    path("bids/", bids.bid_list, name="bids"),
    path("bids/<id:pk>/", bids.bid_detail, name="bid"),
    path("submissions/", bids.submission_list, name="submissions"),
    path("submissions/<id:pk>/", bids.submission_detail, name="submission"),
    path("interventions/", bids.intervention_list, name="interventions"),
    path("interventions/<id:pk>/", bids.intervention_detail, name="intervention"),
    path("demand/", inputs.choose_inputs, name="inputs"),
    path(_INPUTS, inputs.inputs_page, {"is_standing": False}, name="day_inputs"),
    path(f"{_INPUTS}standing/", inputs.inputs_page, {"is_standing": True}, name="standing_inputs"),
    path("rates/", inputs.rate_list, name="rates"),
    path("invitations/", monthly.invitation_list, name="invitations"),
    path("invitations/<id:pk>/", monthly.invitation_detail, name="invitation"),
    path("segments/", monthly.segment_list, name="segments"),
    path("segment-bids/", monthly.segment_bid_list, name="segment_bids"),
    path("segment-bids/<id:pk>/", monthly.segment_bid_detail, name="segment_bid"),
    *command_routes(
        AUCTIONS, CLEARINGS, RATES, BIDS, INTERVENTIONS, INVITATIONS, SEGMENTS, SEGMENT_BIDS
    ),
]
