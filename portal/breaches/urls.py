from django.urls import path

from portal.breaches import views

app_name = "breaches"
urlpatterns = [path("breaches/<id:pk>/", views.breach_detail, name="breach")]
