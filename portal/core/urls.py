from django.urls import path

from portal.core import views
from portal.core.imports import views as imports

app_name = "core"
urlpatterns = [
    path("healthz", views.health, name="health"),
    path("history/", views.history, name="history"),
    path("notifications/", views.notification_list, name="notifications"),
    path("notifications/read/", views.read_notifications, name="read_notifications"),
    path("attachments/<id:pk>/file", views.attachment, name="attachment"),
    path("code-checks/<slug:kind>/", views.check_code, name="check_code"),
    path("imports/", imports.import_list, name="imports"),
    path("imports/new/<slug:kind>/", imports.new_import, name="new_import"),
    path("imports/<id:pk>/", imports.import_detail, name="import"),
    path("imports/<id:pk>/discard/", imports.discard_import, name="discard_import"),
    path("imports/<id:pk>/undo/", imports.undo_import, name="undo_import"),
    path("imports/<id:pk>/files/<id:file_id>/", imports.original_file, name="import_file"),
]
