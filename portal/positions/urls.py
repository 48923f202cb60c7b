from django.urls import path

from portal.core.commands.pages import command_routes
from portal.positions import commands, delivered_views, retailer_views, views

app_name = "positions"
urlpatterns = [
    path("volumes/", views.volume_list, name="volume_list"),
    path("volumes/<day:day>/<id:pk>/<slug:zone>/", views.day_volumes, name="volumes"),
    path("retailers/", retailer_views.retailer_list, name="retailers"),
    path("retailers/<id:pk>/", retailer_views.retailer_detail, name="retailer"),
    path("additions/", retailer_views.addition_list, name="additions"),
    path("delivered-series/", delivered_views.delivered_list, name="delivered"),
    path("delivered-series/<id:pk>/", delivered_views.series_detail, name="series"),
    path("imports/templates/<slug:kind>.xlsx", delivered_views.delivery_template, name="template"),
    *command_routes(commands.RETAILERS, commands.ADDITIONS),
]
