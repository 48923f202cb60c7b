from django.urls import path

from portal.core.commands.pages import command_routes
from portal.objections import views
from portal.objections.commands import OBJECTIONS

app_name = "objections"
urlpatterns = [
    path("objections/", views.objection_list, name="objections"),
    path("objections/<id:pk>/", views.objection_detail, name="objection"),
    *command_routes(OBJECTIONS),
]
