from django.urls import path

from portal.activation.selecting.views import needs

urlpatterns = [
    path("needs/", needs.choose_day, name="needs"),
    path("needs/new/", needs.new_need, name="needs_new"),
    path("needs/<day:day>/", needs.day_needs, name="day_needs"),
]
