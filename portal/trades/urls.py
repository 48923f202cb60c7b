from django.urls import path

from portal.core.commands.pages import command_routes
from portal.trades.bilateral import views as bilateral
from portal.trades.bilateral.commands import TRADES
from portal.trades.plans import views as plans
from portal.trades.plans.commands import PRODUCTION_PLANS

app_name = "trades"
urlpatterns = [
    path("trades/", bilateral.trade_list, name="trades"),
    path("trades/grid/", bilateral.trade_grid, name="trade_grid"),
    path("trades/<id:pk>/", bilateral.trade_page, name="trade"),
    path("production-plans/", plans.plan_list, name="production_plans"),
    path(
        "production-plans/<day:day>/<id:pk>/<slug:zone>/<slug:kind>/",
        plans.plan_page,
        name="production_plan",
    ),
    *command_routes(TRADES, PRODUCTION_PLANS),
]
