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
    key = request.headers.get(HEADER)
    if not key:
        return write()
    body = without_secrets(dict(request.data))
    identity, fingerprint = (
        hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
        for parts in (["api", request.user.pk, key], [request.path, body])
    )
    with audit.writing():
        if earlier := Submission.objects.filter(key=identity).first():
            known, outcome = json.loads(earlier.outcome)
            if known != fingerprint:
                raise Conflict("This Idempotency-Key was used for another request.")
            return outcome
        outcome = write()
        Submission.remember(identity, json.dumps([fingerprint, outcome], cls=JSONEncoder))
        return outcome
