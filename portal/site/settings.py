"""One set of settings for every installation; docs/running.md lists the variables."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
from csp.constants import NONE, SELF
from django.conf import global_settings
from django.utils.translation import gettext_lazy

from portal.monitoring import logs
from portal.site import environment
from portal.site.environment import whole_number

django_stubs_ext.monkeypatch()

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the templates and static files inside the package.
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent
_REDIS_URL = environment.redis_url()
_PROXIES = whole_number("KVART_PROXIES", 0)
_MB = 1_000_000

KVART_DATA = environment.data_folder()
DATABASES = {"default": environment.database(KVART_DATA)}
KVART_SANDBOX = os.environ.get("KVART_SANDBOX") == "1"
# Not a switch of its own, which could be forgotten.
_IS_PRODUCTION = not KVART_SANDBOX and DATABASES["default"]["ENGINE"].endswith("postgresql")
KVART_URL = environment.public_url(is_production=_IS_PRODUCTION)
KVART_UPLOAD_BYTES = whole_number("KVART_UPLOAD_MB", 100) * _MB
KVART_UNPACKED_BYTES = whole_number("KVART_UNPACKED_MB", 1_000) * _MB
KVART_ATTACHMENT_BYTES = whole_number("KVART_ATTACHMENT_MB", 20) * _MB
KVART_RESOURCE_ROWS = whole_number("KVART_RESOURCE_ROWS", 50_000)
KVART_OPENING_ROWS = whole_number("KVART_OPENING_ROWS", 2_000)
KVART_BIDS = whole_number("KVART_BIDS", 10_000)
KVART_CLEARING_SECONDS = whole_number("KVART_CLEARING_SECONDS", 120)
KVART_RESEND_SECONDS = whole_number("KVART_RESEND_SECONDS", 30)
KVART_WORKER_SILENCE_SECONDS = whole_number("KVART_WORKER_SILENCE_SECONDS", 300)
KVART_QUERY_LENGTH = whole_number("KVART_QUERY_LENGTH", 4_000)
KVART_XML_BYTES = whole_number("KVART_XML_MB", 20) * _MB
KVART_XML_SERIES = whole_number("KVART_XML_SERIES", 4_000)
KVART_XML_DEPTH = whole_number("KVART_XML_DEPTH", 50)
KVART_INTERVAL_DAYS = whole_number("KVART_INTERVAL_DAYS", 400)
KVART_API_PAGE_ROWS = whole_number("KVART_API_PAGE_ROWS", 1_000)
KVART_API_TOKEN_RATE = whole_number("KVART_API_TOKEN_RATE", 600)
KVART_API_OPEN_RATE = whole_number("KVART_API_OPEN_RATE", 120)
KVART_SIGN_IN_FAILURES = whole_number("KVART_SIGN_IN_FAILURES", 5)
KVART_METRICS_TOKEN = os.environ.get("KVART_METRICS_TOKEN", "")
KVART_START_URL = "applications:start"
"""Where a login goes that works for no company yet."""

DEBUG = environment.debug(is_production=_IS_PRODUCTION)
SECRET_KEY = (environment.production_key if _IS_PRODUCTION else environment.secret_key)(KVART_DATA)
SECRET_KEY_FALLBACKS = os.environ.get("KVART_OLD_SECRET_KEYS", "").split()
ALLOWED_HOSTS = [urlsplit(KVART_URL).hostname or "", "localhost", "127.0.0.1"]
CSRF_TRUSTED_ORIGINS = [KVART_URL]
_IS_HTTPS = KVART_URL.startswith("https:")
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _IS_HTTPS
SECURE_HSTS_SECONDS = whole_number("KVART_HSTS_SECONDS", 31_536_000) if _IS_HTTPS else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
SECURE_SSL_REDIRECT = _IS_PRODUCTION and _IS_HTTPS
SECURE_SSL_HOST = urlsplit(KVART_URL).netloc
SECURE_REDIRECT_EXEMPT = [r"^healthz", r"^metrics"]  # Probes come from behind the proxy.
# Behind a proxy, links in answers and mails would otherwise say http.
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if _PROXIES or _IS_HTTPS else None
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [NONE],
        "script-src": [SELF],
        "style-src": [SELF],
        "connect-src": [SELF],
        # Tabler's CSS and the second factor's QR code hold their images themselves.
        "img-src": [SELF, "data:"],
        "form-action": [SELF],
        "base-uri": [NONE],
        "frame-ancestors": [NONE],
    }
}
ROOT_URLCONF = "portal.site.urls"
WSGI_APPLICATION = "portal.site.wsgi.application"

INSTALLED_APPS = [
    "portal.core",
    "portal.markets",
    "portal.parties",
    "portal.applications",
    "portal.resources",
    "portal.obligations",
    "portal.auctions",
    "portal.activation",
    "portal.positions",
    "portal.trades",
    "portal.runs",
    "portal.invoices",
    "portal.objections",
    "portal.breaches",
    "portal.collateral",
    "portal.desk",
    "portal.exchange",
    "portal.public",
    "portal.opening",
    "portal.monitoring",
    *(["portal.sandbox"] if KVART_SANDBOX else []),
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "csp",
    "django_filters",
    "django_htmx",
    "django_tables2",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "portal.monitoring.tracing.request_middleware",
    "django.middleware.security.SecurityMiddleware",
    "csp.middleware.CSPMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "portal.parties.sessions.actor_middleware",
    "portal.parties.second_factor.requirement_middleware",
    "portal.core.uploads.size_limit_middleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.core.frame.frame",
            ],
            "builtins": [
                "django.templatetags.i18n",
                "django.templatetags.static",
                "portal.core.templatetags.kvart",
            ],
        },
    }
]
FORM_RENDERER = "portal.core.forms.Renderer"
FILTERS_EMPTY_CHOICE_LABEL = gettext_lazy("All")
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000  # A grid sends a field for every cell.

STATIC_URL = "/static/"
STATICFILES_DIRS = [_ASSETS / "static"]
WHITENOISE_USE_FINDERS = True
STORAGES: dict[str, Any] = {**global_settings.STORAGES}
# The demo's reset empties only the database, so that is where it keeps them.
if not KVART_SANDBOX and (_attachments := environment.attachment_storage()):
    STORAGES["attachments"] = _attachments

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

LANGUAGE_CODE = "en"
TIME_ZONE = "Europe/Stockholm"
USE_TZ = True

AUTH_USER_MODEL = "parties.User"
AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 12},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "desk:home"
ACCOUNT_ADAPTER = "portal.parties.accounts.AccountAdapter"
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*", "password2*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "mandatory"
ACCOUNT_LOGIN_ON_EMAIL_CONFIRMATION = True
ACCOUNT_EMAIL_NOTIFICATIONS = True
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = "Kvart: "
ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
ACCOUNT_SESSION_REMEMBER = True
ALLAUTH_TRUSTED_PROXY_COUNT = _PROXIES
ACCOUNT_RATE_LIMITS = {"login_failed": f"{KVART_SIGN_IN_FAILURES}/5m/key"}
# Those who enter the demo in one click know no password to repeat.
ACCOUNT_REAUTHENTICATION_TIMEOUT = 86_400 if KVART_SANDBOX else 300
# Not by a mailed code: the mailbox also resets the password.
ACCOUNT_REAUTHENTICATION_METHODS = ["password", "mfa"]
MFA_ADAPTER = "portal.parties.second_factor.MfaAdapter"
MFA_TOTP_ISSUER = "Kvart"
MFA_TOTP_TOLERANCE = 1

DEFAULT_FROM_EMAIL = os.environ.get("KVART_MAIL_FROM", "kvart@localhost")
EMAIL_HOST = "" if KVART_SANDBOX else os.environ.get("KVART_MAIL_HOST", "")
EMAIL_PORT = whole_number("KVART_MAIL_PORT", 587)
EMAIL_HOST_USER = os.environ.get("KVART_MAIL_USER", "")
EMAIL_HOST_PASSWORD = os.environ.get("KVART_MAIL_PASSWORD", "")
EMAIL_USE_TLS = EMAIL_PORT == 587
EMAIL_USE_SSL = EMAIL_PORT == 465
EMAIL_TIMEOUT = 30
EMAIL_BACKEND = f"django.core.mail.backends.{'smtp' if EMAIL_HOST else 'filebased'}.EmailBackend"
if KVART_SANDBOX:
    EMAIL_BACKEND = "portal.sandbox.inbox.InboxBackend"
EMAIL_FILE_PATH = KVART_DATA / "mail"

# Installations that share a Redis must not take each other's tasks or counters.
_REDIS_PREFIX = f"kvart:{DATABASES['default']['NAME']}:"
CACHES: dict[str, dict[str, Any]]
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any]
if _REDIS_URL:
    CACHES = {
        "default": {
            "BACKEND": "portal.core.outages.FallbackCache",
            "OPTIONS": {"socket_connect_timeout": 0.5, "socket_timeout": 0.5},
            "LOCATION": _REDIS_URL,
            "KEY_PREFIX": _REDIS_PREFIX.replace(" ", "_"),
        }
    }
    CELERY_BROKER_URL = _REDIS_URL
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "global_keyprefix": _REDIS_PREFIX,
        # A request does not wait for a broker that is away: a tick sends its task later.
        "socket_connect_timeout": 1,
        "socket_timeout": 2,
        "max_retries": 0,
        "queue_order_strategy": "sorted",
    }
    CELERY_TASK_PUBLISH_RETRY = False
    # Ticks send orders and close gates, so they pass any backlog of jobs: "beat" sorts first.
    CELERY_TASK_QUEUES = {
        name: {"exchange": name, "routing_key": name} for name in ("beat", "celery")
    }
    CELERY_TASK_ROUTES = {"portal.core.tasks.tick": {"queue": "beat"}}
    CELERY_WORKER_PREFETCH_MULTIPLIER = 1
else:
    CACHES = {
        "default": {
            "BACKEND": "django.core.cache.backends.locmem.LocMemCache",
            # With the usual 300, other callers' counters push out an account's failed sign-ins.
            "OPTIONS": {"MAX_ENTRIES": 100_000},
        }
    }
    CELERY_BROKER_URL = f"sqla+sqlite:///{KVART_DATA / 'broker.db'}"
    CELERY_BROKER_TRANSPORT_OPTIONS = {"connect_args": {"timeout": 60}}
CELERY_TASK_IGNORE_RESULT = True
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None  # Workers and beat outlast any outage.
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_BEAT_SCHEDULE_FILENAME = str(KVART_DATA / "beat")
CELERY_BEAT_SCHEDULE = {
    "tick": {"task": "portal.core.tasks.tick", "schedule": 10, "options": {"expires": 60}}
}

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["portal.parties.tokens.BearerAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["portal.core.api.base.HasRole"],
    "DEFAULT_THROTTLE_CLASSES": ["portal.core.api.base.Throttle"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": [
        "portal.core.api.parsers.JsonParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_METADATA_CLASS": None,  # The schema describes the API; OPTIONS does not.
    "DEFAULT_PAGINATION_CLASS": "portal.core.api.paging.Pagination",
    "DEFAULT_SCHEMA_CLASS": "portal.core.api.schema.Schema",
    "EXCEPTION_HANDLER": "portal.core.api.problems.handle",
    "NUM_PROXIES": _PROXIES,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Kvart API",
    "VERSION": "1",
    "DESCRIPTION": (
        "Send `Authorization: Bearer TOKEN`; create a token under *API tokens* in the portal. "
        "Lists hold `results` and the address of the `next` page. Figures are exact decimal "
        "strings, and a positive amount is paid to the party. Errors are RFC 9457 problem "
        "documents, with the key of the market rule in `rule`."
    ),
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None, "filter": True},
    "POSTPROCESSING_HOOKS": [],
}

LOGGING = logs.configuration()
