from django.urls import path

from portal.core.commands.pages import command_routes
from portal.obligations import board_views, views
from portal.obligations.buybacks import views as buybacks
from portal.obligations.buybacks.commands import BUYBACKS, OFFERS
from portal.obligations.commands import PURCHASES
from portal.obligations.plans import views as plans
from portal.obligations.plans.commands import PLANS
from portal.obligations.shortfalls import views as shortfalls
from portal.obligations.shortfalls.commands import OUTAGES, SHORTFALLS
from portal.obligations.transfers import views as transfers
from portal.obligations.transfers.commands import TRANSFERS
from portal.obligations.ways import views as ways

app_name = "obligations"
urlpatterns = [
    path("awards/", views.award_list, name="awards"),
    path("purchases/", views.purchase_list, name="purchases"),
    path("purchases/<id:pk>/", views.purchase_detail, name="purchase"),
    path("obligations/", board_views.board_page, name="board"),
    path("obligations/ways-out/", ways.ways_out, name="ways"),
    path("transfers/", transfers.transfer_list, name="transfers"),
    path("transfers/<id:pk>/", transfers.transfer_detail, name="transfer"),
    path("buybacks/", buybacks.buyback_list, name="buybacks"),
    path("buybacks/<id:pk>/", buybacks.buyback_detail, name="buyback"),
    path("replacement-offers/", buybacks.offer_list, name="replacement_offers"),
    path("replacement-offers/<id:pk>/", buybacks.offer_detail, name="replacement_offer"),
    path("shortfalls/", shortfalls.shortfall_list, name="shortfalls"),
    path("shortfalls/<id:pk>/", shortfalls.shortfall_detail, name="shortfall"),
    path("outages/", shortfalls.outage_list, name="outages"),
    path("outages/<id:pk>/", shortfalls.outage_detail, name="outage"),
    path("plans/", plans.plan_list, name="plans"),
    path("plans/<day:day>/<id:pk>/", plans.day_plans, name="day_plans"),
    *command_routes(PURCHASES, TRANSFERS, BUYBACKS, OFFERS, SHORTFALLS, OUTAGES, PLANS),
]
