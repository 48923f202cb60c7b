from django.urls import path

from portal.public import capacity, views
from portal.public.opendata import urls as opendata

app_name = "public"
urlpatterns = [
    path("rules/", views.rule_list, name="rules"),
    path("results/", capacity.results, name="results"),
    *opendata.urlpatterns,
]
