from django.urls import path

from portal.applications import views
from portal.applications.commands import AGREEMENT_TEXTS, APPLICATIONS
from portal.core.commands.pages import command_routes

app_name = "applications"
urlpatterns = [
    path("start/", views.start, name="start"),
    path("applications/", views.application_list, name="applications"),
    path("applications/<id:pk>/", views.application_detail, name="application"),
    path("applications/<id:pk>/steps/<slug:step>/", views.application_step, name="step"),
    path("agreement-texts/", views.agreement_text_list, name="agreement_texts"),
    path("agreement-texts/<id:pk>/", views.agreement_text, name="agreement_text"),
    *command_routes(APPLICATIONS, AGREEMENT_TEXTS),
]
