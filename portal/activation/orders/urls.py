from django.urls import path

from portal.activation.orders import room, views
from portal.activation.orders.commands import ORDERS, RESTRICTIONS, START
from portal.core.commands.pages import command_routes

urlpatterns = [
    path("control-room/", room.control_room, name="control_room"),
    path("merit-order/", room.merit_order_page, name="merit_order"),
    path("orders/", views.order_list, name="orders"),
    path("orders/<id:pk>/", views.order_detail, name="order"),
    path("restrictions/", views.restriction_list, name="restrictions"),
    path("restrictions/<id:pk>/", views.restriction_detail, name="restriction"),
    *command_routes(ORDERS, RESTRICTIONS, START),
]
