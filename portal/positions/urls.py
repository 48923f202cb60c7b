from django.urls import path

from portal.positions import views

app_name = "positions"
urlpatterns = [
    path("volumes/", views.volume_list, name="volume_list"),
    path("volumes/<day:day>/<id:pk>/<slug:zone>/", views.day_volumes, name="volumes"),
]
