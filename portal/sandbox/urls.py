from django.urls import path

from portal.sandbox import tour_views, views

app_name = "sandbox"
urlpatterns = [
    path("sandbox/", views.controls, name="controls"),
    path("sandbox/tour/", tour_views.stops, name="tour"),
    path("sandbox/inbox/", views.inbox, name="inbox"),
    path("sandbox/reset/", views.reset, name="reset"),
    path("sandbox/progress/", views.progress, name="progress"),
    path("sandbox/sign-in/<slug:country>/", views.sign_in, name="sign_in_staff"),
    path("sandbox/sign-in/<slug:country>/<id:pk>/", views.sign_in, name="sign_in_party"),
]
