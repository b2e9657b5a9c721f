"""What every request passes first: the health check, the content security policy and the log."""

import logging
from collections.abc import Callable
from time import monotonic
from urllib.parse import quote

from django.http import HttpRequest, HttpResponse

from .failures import health

log = logging.getLogger("labuncert.requests")

SLOW_SECONDS = 10
# Matplotlib's SVG styles its shapes in attributes, and the API's reference has inline styles.
POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


def front_door(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    """Middleware that answers the health check, sets the security policy, and logs requests."""

    def middleware(request: HttpRequest) -> HttpResponse:
        # Before the checks of host and TLS, since a monitor calls by address and in plain HTTP.
        if request.path in ("/health/", "/health"):
            return health()
        started = monotonic()
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", POLICY)
        _log(request, response.status_code, monotonic() - started)
        return response

    return middleware


def _log(request: HttpRequest, status: int, seconds: float) -> None:
    """Without the query and the body, which may hold a code, a password or results."""
    if status >= 500 or seconds > SLOW_SECONDS:
        level = logging.WARNING
    elif status >= 400 or (request.method != "GET" and "HX-Request" not in request.headers):
        level = logging.INFO
    else:
        level = logging.DEBUG
    if log.isEnabledFor(level):
        # Asking request.user could query a database that is down.
        user = getattr(getattr(request, "_cached_user", None), "username", "") or "-"
        path = quote(request.path)[:200]
        log.log(level, "%s %s %s %s %.0f ms", user, request.method, path, status, seconds * 1e3)
