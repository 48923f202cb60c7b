import os
from importlib import import_module

from celery import Celery
from celery.signals import worker_init

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.site.settings")

app = Celery("kvart")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


@worker_init.connect
def _poll_the_embedded_broker_often(**signal: object) -> None:
    # It has no setting for this, and its second between looks makes every page wait.
    import_module("kombu.transport.sqlalchemy").Transport.polling_interval = 0.2
