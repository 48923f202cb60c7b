from django.urls import path

from portal.core.commands.pages import command_routes
from portal.opening import views
from portal.opening.commands import OPENING

app_name = "opening"
urlpatterns = [
    path("opening/", views.overview, name="opening"),
    path("opening/template.xlsx", views.template, name="template"),
    *command_routes(OPENING),
]
