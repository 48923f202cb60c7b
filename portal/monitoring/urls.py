from django.urls import path

from portal.monitoring import metrics, views

app_name = "monitoring"
urlpatterns = [
    path("metrics", metrics.metrics, name="metrics"),
    path("work/", views.work, name="work"),
    path("work/retry/", views.retry, name="retry"),
    path("work/seen/", views.mark_seen, name="mark_seen"),
]
