from django.urls import path

from portal.core.commands.pages import command_routes
from portal.obligations import views
from portal.obligations.commands import PURCHASES

app_name = "obligations"
urlpatterns = [
    path("awards/", views.award_list, name="awards"),
    path("purchases/", views.purchase_list, name="purchases"),
    path("purchases/<id:pk>/", views.purchase_detail, name="purchase"),
    *command_routes(PURCHASES),
]
