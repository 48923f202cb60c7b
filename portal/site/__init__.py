"""Settings, routes and the entry points of the web server and the workers."""

from portal.site.celery import app as celery_app

__all__ = ["celery_app"]
