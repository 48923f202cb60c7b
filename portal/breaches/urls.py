from django.urls import path

from portal.breaches import views
from portal.breaches.commands import BREACHES, SANCTIONS
from portal.core.commands.pages import command_routes

app_name = "breaches"
urlpatterns = [
    path("breaches/", views.breach_list, name="breaches"),
    path("breaches/<id:pk>/", views.breach_detail, name="breach"),
    path("sanctions/", views.sanction_list, name="sanctions"),
    *command_routes(BREACHES, SANCTIONS),
]
