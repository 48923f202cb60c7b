from django.urls import path

from portal.runs.insight import compare_views, imbalance_views, report_views, trial_views

urlpatterns = [
    path("compare/", compare_views.compare, name="compare"),
    path("compare/lines/", compare_views.compare_lines, name="compare_lines"),
    path("compare/inputs/", compare_views.compare_inputs, name="compare_inputs"),
    path("trial/", trial_views.trial, name="trial"),
    path("imbalance/", imbalance_views.imbalance, name="imbalance"),
    path("daily-reports/", report_views.report_list, name="daily_reports"),
    path("daily-reports/<day:day>/", report_views.report, name="daily_report"),
]
