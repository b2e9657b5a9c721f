"""Settings. What a site may change comes from the environment: see docs/operation.md."""

import gc
from pathlib import Path
from typing import Any

import django_stubs_ext
import environ
from django.core.exceptions import ImproperlyConfigured

from .paths import default_data_dir, resource_dir, secret_key

django_stubs_ext.monkeypatch()
# Python's own threshold has a pass over many records spend a third of its time collecting.
gc.set_threshold(50_000)
env = environ.Env()

DATA_DIR = Path(env.str("LABUNCERT_DATA_DIR", "") or default_data_dir()).expanduser().resolve()
try:
    DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    SECRET_KEY = env.str("LABUNCERT_SECRET_KEY", "") or secret_key(DATA_DIR)
except OSError as error:
    raise SystemExit(
        f"Cannot use the data folder {DATA_DIR}: {error.strerror}. Set LABUNCERT_DATA_DIR."
    ) from None

DEBUG = False
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("LABUNCERT_HOSTS", default=[])]

# Whether a proxy in front ends TLS, and says so in X-Forwarded-Proto.
HTTPS = env.bool("LABUNCERT_HTTPS", False)
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if HTTPS else None
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = HTTPS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = HTTPS
SECURE_HSTS_SECONDS = 365 * 24 * 60 * 60 if HTTPS else 0
# Browsers ignore this header on plain HTTP, and say so on every page.
SECURE_CROSS_ORIGIN_OPENER_POLICY = "same-origin" if HTTPS else None

# Seconds that a save waits for its turn. It must be less than a proxy waits for the answer.
LOCK_WAIT = max(float(env.str("LABUNCERT_LOCK_WAIT", "") or 30), 0.1)

_database: dict[str, Any] = (
    env.db("DATABASE_URL")
    if env.str("DATABASE_URL", "")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "labuncert.sqlite3"}
)
if _database.get("ENGINE") == "django.db.backends.sqlite3":
    # Without IMMEDIATE and WAL, most concurrent writes fail instead of waiting their turn.
    # Without recursive triggers, INSERT OR REPLACE would slip past the guards.
    _database["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": LOCK_WAIT,
        "init_command": (
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA recursive_triggers=ON"
        ),
    }
elif _database.get("ENGINE") == "django.db.backends.postgresql":
    _database["OPTIONS"] = {"connect_timeout": 10, **_database.get("OPTIONS", {})}
else:
    raise ImproperlyConfigured("DATABASE_URL must start with postgres:// or sqlite://.")
DATABASES = {"default": _database | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

INSTALLED_APPS = [
    "labuncert.site",
    "labuncert.api",
    "labuncert.exchange",
    "labuncert.quality",
    "labuncert.verification",
    "labuncert.studies",
    "labuncert.bench",
    "labuncert.methods",
    "labuncert.registry",
    "labuncert.documents",
    "labuncert.core",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_filters",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]
MIDDLEWARE = [
    "labuncert.site.middleware.front_door",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "labuncert.core.accounts.middleware.LaboratoryMiddleware",
    "labuncert.core.accounts.middleware.AccessMiddleware",
    "labuncert.core.jobs.pages.AnswerMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "labuncert.site.urls"
WSGI_APPLICATION = "labuncert.site.wsgi.application"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [resource_dir("templates")],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "labuncert.site.navigation.navigation",
            ],
            "builtins": [
                "django.templatetags.i18n",
                "django.templatetags.static",
                "labuncert.core.templatetags.figures",
                "labuncert.core.templatetags.formulas",
                "labuncert.core.templatetags.records",
                "labuncert.core.templatetags.unit_symbols",
                "labuncert.methods.templatetags.calculations",
                "labuncert.documents.templatetags.documents",
            ],
        },
    }
]
FORM_RENDERER = "labuncert.core.pages.forms.Renderer"

STATIC_URL = "/static/"
STATICFILES_DIRS = [resource_dir("static")]
# Served from where they are installed, so there is no collectstatic step.
WHITENOISE_USE_FINDERS = True

AUTH_USER_MODEL = "core.User"
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "dashboard"
LOGOUT_REDIRECT_URL = "login"
SESSION_COOKIE_AGE = 13 * 60 * 60  # a twelve-hour shift and its handover
CSRF_FAILURE_VIEW = "labuncert.core.accounts.views.signing_in.csrf_failure"
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = 0.25  # hours
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_LOCKOUT_CALLABLE = "labuncert.core.accounts.views.signing_in.locked_out"
AXES_VERBOSE = False
DATA_UPLOAD_MAX_NUMBER_FIELDS = 5000
DATA_UPLOAD_MAX_MEMORY_SIZE = 20 * 2**20  # a pasted study

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["labuncert.api.protocol.Bearer"],
    "DEFAULT_PARSER_CLASSES": ["labuncert.api.protocol.DecimalJson"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PAGINATION_CLASS": "labuncert.api.protocol.Pages",
    "DEFAULT_THROTTLE_CLASSES": ["rest_framework.throttling.UserRateThrottle"],
    "DEFAULT_THROTTLE_RATES": {"user": f"{env.int('LABUNCERT_API_RATE', 1200)}/minute"},
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "DEFAULT_METADATA_CLASS": None,
    "EXCEPTION_HANDLER": "labuncert.api.protocol.on_error",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "labuncert",
    "VERSION": "1",
    "DESCRIPTION": "Measured values travel as decimal strings. See docs/api.md.",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": ["labuncert.api.schema.add_problems"],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"docExpansion": "none", "validatorUrl": None},
}

SIGNING_KEY = env.str("LABUNCERT_SIGNING_KEY", "")
SIGNING_PASSWORD = env.str("LABUNCERT_SIGNING_PASSWORD", "")

EMAIL_HOST, EMAIL_TIMEOUT = "", 30
if env.str("LABUNCERT_EMAIL_URL", ""):
    vars().update(env.email("LABUNCERT_EMAIL_URL"))
DEFAULT_FROM_EMAIL = env.str("LABUNCERT_EMAIL_FROM", "") or "labuncert@localhost"

LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("uk", "Українська"), ("ru", "Русский")]
LOCALE_PATHS = [resource_dir("locale")]
LANGUAGE_COOKIE_AGE = 365 * 24 * 60 * 60
LANGUAGE_COOKIE_SAMESITE = "Lax"
FORMAT_MODULE_PATH = "labuncert.site.formats"
# Storage is in UTC. Pages and documents use the laboratory's own zone.
TIME_ZONE = "UTC"
USE_TZ = True

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        **{
            name: {"level": "ERROR"}
            for name in ("django.request", "fontTools", "waitress.queue", "weasyprint")
        },
        "labuncert": {"level": (env.str("LABUNCERT_LOG_LEVEL", "") or "WARNING").upper()},
    },
}
