from django.urls import path

from portal.activation.orders import views

urlpatterns = [path("orders/<id:pk>/", views.order_detail, name="order")]
