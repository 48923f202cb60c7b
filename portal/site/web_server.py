"""gunicorn's settings: `gunicorn --config python:portal.site.web_server`."""

import os

from portal.monitoring import logs
from portal.site.environment import data_folder, production_key, whole_number

if os.environ.get("KVART_SANDBOX") != "1":
    # On any database, or a server whose environment was forgotten would start on an empty SQLite.
    production_key(data_folder())

wsgi_app = "portal.site.wsgi:application"
bind = f"{os.environ.get('KVART_LISTEN') or '127.0.0.1'}:{whole_number('PORT', 8000)}"
workers = whole_number("WEB_CONCURRENCY", 2)
# Threads, so that an upload or a wait at a gate does not hold up a whole process.
threads = 4
# A faulty setting then stops the start once, and not each worker in turn.
preload_app = True
# Above KVART_QUERY_LENGTH, so that it is Kvart that refuses, and names its limit.
limit_request_line = 8190
control_socket_disable = True
logconfig_dict = logs.configuration()
