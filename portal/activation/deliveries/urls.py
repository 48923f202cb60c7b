from django.urls import path

from portal.activation.deliveries import views
from portal.activation.deliveries.commands import REPORTS
from portal.activation.deliveries.log import views as log
from portal.activation.deliveries.log.commands import LOG, LOG_REPORTS
from portal.activation.deliveries.requests import views as requests
from portal.activation.deliveries.requests.commands import REQUESTS
from portal.activation.deliveries.units import views as units
from portal.activation.deliveries.units.commands import UNIT_REPORTS
from portal.core.commands.pages import command_routes

urlpatterns = [
    path("delivery-reports/", views.outcome_list, name="delivery_reports"),
    path("delivery-reports/<id:pk>/", views.report_detail, name="delivery_report"),
    path("delivery-reports/<day:day>.csv", views.delivery_file, name="delivery_file"),
    path("unit-reports/", units.report_list, name="unit_reports"),
    path("unit-reports/<id:pk>/", units.report_detail, name="unit_report"),
    path("figure-requests/", requests.request_list, name="figure_requests"),
    path("figure-requests/<id:pk>/", requests.request_detail, name="figure_request"),
    path("mfrr-d-log/", log.log_page, name="mfrr_d_log"),
    path("mfrr-d-reports/", log.report_list, name="mfrr_d_reports"),
    path("mfrr-d-reports/<id:pk>/", log.report_detail, name="mfrr_d_report"),
    path("mfrr-d-reports/<id:pk>/report.pdf", log.report_pdf, name="mfrr_d_report_pdf"),
    *command_routes(REPORTS, UNIT_REPORTS, REQUESTS, LOG, LOG_REPORTS),
]
