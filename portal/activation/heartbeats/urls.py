from django.urls import path

from portal.activation.heartbeats import views
from portal.activation.heartbeats.commands import HEARTBEATS
from portal.core.commands.pages import command_routes

urlpatterns = [
    path("heartbeats/", views.heartbeat_list, name="heartbeats"),
    path("heartbeats/pulse/", views.pulse, name="heartbeat_pulse"),
    path("availability/", views.availability_list, name="availability"),
    *command_routes(HEARTBEATS),
]
