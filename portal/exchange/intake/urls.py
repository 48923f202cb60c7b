from django.urls import path

from portal.core.commands.pages import command_routes
from portal.exchange.intake import code_views, views

urlpatterns = [
    path("messages/", views.message_list, name="messages"),
    path("messages/upload/", views.upload, name="upload"),
    path("messages/<id:pk>/", views.message_detail, name="message"),
    path("messages/<id:pk>/document.xml", views.message_document, name="message_document"),
    path("messages/<id:pk>/answer.xml", views.message_answer, name="message_answer"),
    path("message-codes/", code_views.code_list, name="message_codes"),
    *command_routes(code_views.CODES),
]
