from django.urls import path

from portal.desk import queue, search_views, views

app_name = "desk"
urlpatterns = [
    path("", views.home, name="home"),
    path("queue/", queue.queue, name="queue"),
    path("search/", search_views.search, name="search"),
]
