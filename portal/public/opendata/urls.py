from django.urls import path

from portal.public.opendata import entsoe, esett, views

urlpatterns = [
    path("opendata/", views.open_data, name="open_data"),
    path("opendata/entsoe", entsoe.answer, name="entsoe"),
    path("opendata/esett/EXP14/Prices", esett.prices, name="esett_prices"),
    path("opendata/esett/EXP14/MBAOptions", esett.areas, name="esett_areas"),
]
