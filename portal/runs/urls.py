from django.urls import path

from portal.core.commands.pages import command_routes
from portal.runs import reserve_views, statement_views, views
from portal.runs.estimates import views as estimates
from portal.runs.estimates.commands import ESTIMATES
from portal.runs.insight import urls as insight

app_name = "runs"
urlpatterns = [
    path("days/", views.day_list, name="days"),
    path("days/settle/", views.start_waiting_runs, name="start_waiting_runs"),
    path("days/<day:day>/", views.day_detail, name="day"),
    path("days/<day:day>/settle/", views.start_run, name="start_run"),
    path("estimates/", estimates.estimate_list, name="estimates"),
    path("estimates/<id:pk>/", estimates.estimate_detail, name="estimate"),
    *command_routes(ESTIMATES),
    path("reserves/", reserve_views.reserve_list, name="reserves"),
    path("runs/", views.run_list, name="runs"),
    path("runs/<id:pk>/", views.run_detail, name="run"),
    path("statements/", statement_views.statement_list, name="statements"),
    path("statements/<id:pk>/", statement_views.statement_detail, name="statement"),
    path("statements/<id:pk>/check/", statement_views.check_statement, name="check_statement"),
    path("statements/<id:pk>/<instant:instant>/", statement_views.period_detail, name="period"),
    *insight.urlpatterns,
]
for _name in ("basis", "result"):
    urlpatterns += [
        path(f"runs/<id:pk>/{_name}.zip", views.run_file, {"name": _name}, name=f"run_{_name}"),
        path(
            f"statements/<id:pk>/{_name}.zip",
            statement_views.statement_file,
            {"name": _name},
            name=f"statement_{_name}",
        ),
    ]
