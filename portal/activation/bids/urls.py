from django.urls import path

from portal.activation.bids import uploading, views
from portal.activation.bids.commands import ENERGY_BIDS, ENERGY_SUBMISSIONS
from portal.core.commands.pages import command_routes

urlpatterns = [
    path("energy-bids/", views.bid_list, name="energy_bids"),
    path("energy-bids/<id:pk>/", views.bid_detail, name="energy_bid"),
    path("energy-bids/file/", uploading.file_page, name="energy_bid_file"),
    path("energy-submissions/", views.submission_list, name="energy_submissions"),
    path("energy-submissions/<id:pk>/", views.submission_detail, name="energy_submission"),
    *command_routes(ENERGY_BIDS, ENERGY_SUBMISSIONS),
]
