from django.urls import path

from portal.desk import queue, views

app_name = "desk"
urlpatterns = [path("", views.home, name="home"), path("queue/", queue.queue, name="queue")]
