from django.urls import path

from portal.public import capacity, views

app_name = "public"
urlpatterns = [
    path("rules/", views.rule_list, name="rules"),
    path("results/", capacity.results, name="results"),
]
