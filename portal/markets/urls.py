from django.urls import path

from portal.core.commands.pages import command_routes
from portal.markets import price_views, register_views, views
from portal.markets.commands import ADMINISTRATION, DATA_PROVIDERS, GRID_AREAS

app_name = "markets"
urlpatterns = [
    path("rulebooks/", views.rulebook_list, name="rulebooks"),
    path("rulebooks/tso/", views.change_tso, name="change_tso"),
    path("rulebooks/new/", views.add_rulebook, name="add_rulebook"),
    path("rulebooks/<id:pk>/withdraw/", views.withdraw_rulebook, name="withdraw_rulebook"),
    path("parameters/", views.parameter_list, name="parameters"),
    path(
        "parameters/values/<id:pk>/withdraw/", views.withdraw_parameter, name="withdraw_parameter"
    ),
    path("parameters/<slug:name>/", views.parameter_detail, name="parameter"),
    path("parameters/<slug:name>/confirm/", views.confirm_parameter, name="confirm_parameter"),
    path("events/", views.event_list, name="events"),
    path("events/new/", views.record_event, name="record_event"),
    path("events/<id:pk>/withdraw/", views.withdraw_event, name="withdraw_event"),
    path("prices/", price_views.find_prices, name="prices"),
    path("prices/<day:day>/<slug:zone>/", price_views.zone_prices, name="zone_prices"),
    path("administration/", register_views.administration, name="administration"),
    path("grid-areas/", register_views.grid_area_list, name="grid_areas"),
    path("data-providers/", register_views.data_provider_list, name="data_providers"),
    *command_routes(ADMINISTRATION, GRID_AREAS, DATA_PROVIDERS),
]
