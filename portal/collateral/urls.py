from django.urls import path

from portal.collateral import views
from portal.collateral.commands import DEPOSITS, REQUIREMENTS
from portal.core.commands.pages import command_routes

app_name = "collateral"
urlpatterns = [
    path("collateral/", views.overview, name="overview"),
    path("deposits/", views.deposit_list, name="deposits"),
    path("deposits/<id:pk>/", views.deposit_detail, name="deposit"),
    path("requirements/", views.requirement_list, name="requirements"),
    *command_routes(DEPOSITS, REQUIREMENTS),
]
