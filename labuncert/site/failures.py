"""The health check, and the page that says why the server could not finish a request."""

import errno
import sys

from django.db import DatabaseError, InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.translation import gettext as _

from labuncert.core.errors import Busy
from labuncert.core.models import ChainHead
from labuncert.core.records.locking import is_busy


def health() -> HttpResponse:
    """The answer to /health/: 200 if the database can be read, and else 503."""
    try:
        ChainHead.objects.exists()
    except (DatabaseError, InterfaceError):
        return JsonResponse({"status": "no database"}, status=503)
    return JsonResponse({"status": "ok"})


def server_error(request: HttpRequest) -> HttpResponse:
    """The answer to an unhandled error: 503 with its cause if that is known, and else 500.

    Reads nothing from the database, which may be what failed.
    """
    for_program = request.path.startswith("/api/")
    with translation.override(
        "en" if for_program else translation.get_language_from_request(request)
    ):
        cause = _cause(sys.exception())
        status = 503 if cause else 500
        if for_program:
            text = cause or "The server could not finish this. Its log names the cause."
            return JsonResponse({"error": text, "fields": {}}, status=status)
        return HttpResponse(render_to_string("500.html", {"cause": cause}), status=status)


def _cause(error: BaseException | None) -> str:
    driver = error and error.__cause__
    # SQLite's names for the fault, or PostgreSQL's code.
    code = getattr(driver, "sqlite_errorname", None) or getattr(driver, "sqlstate", None) or ""
    if getattr(error, "errno", None) == errno.ENOSPC or code.startswith(
        ("SQLITE_FULL", "SQLITE_IOERR", "53100")
    ):
        return _("The server's disk is full, or cannot be written. Tell the administrator.")
    if error and (isinstance(error, Busy) or is_busy(error)):
        return Busy().messages[0]
    if isinstance(error, OperationalError | InterfaceError):
        return _(
            "The database cannot be reached. Try again in a minute, or tell the administrator."
        )
    return ""
