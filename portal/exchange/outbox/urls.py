from django.urls import path

from portal.core.commands.pages import command_routes
from portal.exchange.outbox import views
from portal.exchange.outbox.commands import OUTBOX

urlpatterns = [path("outbox/", views.outbox, name="outbox"), *command_routes(OUTBOX)]
