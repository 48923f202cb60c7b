web: gunicorn --config python:portal.site.web_server
worker: celery --app portal.site.celery worker --concurrency ${KVART_WORKERS:-4}
beat: celery --app portal.site.celery beat
