"""The Idempotency-Key header, with which a program can send a request again safely."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

from rest_framework.request import Request
from rest_framework.utils.encoders import JSONEncoder

from labuncert.core.models import Submission
from labuncert.core.pages.form_pages import without_secrets
from labuncert.core.records import audit

from .protocol import Conflict

HEADER = "Idempotency-Key"


def run_once(request: Request, write: Callable[[], Any]) -> Any:
    """Return the answer of `write`, or the stored answer if the request's key was used before."""
    if not request.headers.get(HEADER):
        return write()
    with audit.writing():
        if (outcome := earlier_answer(request)) is None:
            outcome = write()
            keep_answer(request, outcome)
        return outcome


def earlier_answer(request: Request) -> Any:
    """The answer that is kept for the request's key, or None."""
    if not request.headers.get(HEADER):
        return None
    identity, fingerprint = _hashes(request)
    if (earlier := Submission.objects.filter(key=identity).first()) is None:
        return None
    known, outcome = json.loads(earlier.outcome)
    if known != fingerprint:
        raise Conflict("This Idempotency-Key was used for another request.")
    return outcome


def keep_answer(request: Request, outcome: Any) -> None:
    """Keep the answer for the request's key, if it has one, in place of any other."""
    if request.headers.get(HEADER):
        identity, fingerprint = _hashes(request)
        Submission.objects.filter(key=identity).delete()
        Submission.remember(identity, json.dumps([fingerprint, outcome], cls=JSONEncoder))


def _hashes(request: Request) -> list[str]:
    """One of the user's key, and one of what is asked."""
    asked = [request.path, without_secrets(dict(request.data))]
    return [
        hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
        for parts in (["api", request.user.pk, request.headers[HEADER]], asked)
    ]
