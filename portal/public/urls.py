from django.urls import path

from portal.public import views

app_name = "public"
urlpatterns = [path("rules/", views.rule_list, name="rules")]
