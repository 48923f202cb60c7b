from django.urls import path

from portal.collateral import claim_views, cover_views, views
from portal.collateral.claims import CALLS, DRAWS, RELEASE_REQUESTS
from portal.collateral.commands import DEPOSITS, REQUIREMENTS
from portal.core.commands.pages import command_routes

app_name = "collateral"
urlpatterns = [
    path("collateral/", cover_views.overview, name="overview"),
    path("collateral/<id:pk>/", cover_views.account, name="account"),
    path("deposits/", views.deposit_list, name="deposits"),
    path("deposits/<id:pk>/", views.deposit_detail, name="deposit"),
    path("requirements/", views.requirement_list, name="requirements"),
    path("requirements/<id:pk>/", views.requirement_detail, name="requirement"),
    path("calls/", claim_views.call_list, name="calls"),
    path("calls/<id:pk>/", claim_views.call_detail, name="call"),
    path("release-requests/", claim_views.request_list, name="release_requests"),
    path("release-requests/<id:pk>/", claim_views.request_detail, name="release_request"),
    path("draws/", claim_views.draw_list, name="draws"),
    path("draws/<id:pk>/", claim_views.draw_detail, name="draw"),
    *command_routes(DEPOSITS, REQUIREMENTS, CALLS, RELEASE_REQUESTS, DRAWS),
]
