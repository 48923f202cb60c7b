from django.urls import path

from portal.activation.cover.views import cover_page

urlpatterns = [path("energy-cover/", cover_page, name="cover")]
