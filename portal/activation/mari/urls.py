from django.urls import path

from portal.activation.mari import views
from portal.activation.mari.commands import FAILURES, RESULTS
from portal.core.commands.pages import command_routes

urlpatterns = [
    path("mari-results/", views.result_list, name="mari_results"),
    path("mari-results/<id:pk>/", views.result_detail, name="mari_result"),
    path("mari-failures/", views.failure_list, name="mari_failures"),
    path("mari-failures/<id:pk>/", views.failure_detail, name="mari_failure"),
    *command_routes(RESULTS, FAILURES),
]
