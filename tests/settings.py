"""The production settings with the sandbox's routes, a scratch folder and tasks run in place."""

import atexit
import os
import shutil
import tempfile

os.environ["KVART_DATA"] = tempfile.mkdtemp(prefix="kvart-tests-")
os.environ["KVART_SANDBOX"] = "1"
atexit.register(shutil.rmtree, os.environ["KVART_DATA"], ignore_errors=True)

from portal.site.settings import *  # noqa: E402, F403

CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
CELERY_BROKER_URL = "memory://"
CELERY_BROKER_TRANSPORT_OPTIONS = {}
CELERY_TASK_ALWAYS_EAGER = True
CELERY_TASK_EAGER_PROPAGATES = True
KVART_METRICS_TOKEN = "the-metrics-token"
PASSWORD_HASHERS = [
    "django.contrib.auth.hashers.MD5PasswordHasher",
    "django.contrib.auth.hashers.PBKDF2PasswordHasher",
]
WHITENOISE_AUTOREFRESH = True
