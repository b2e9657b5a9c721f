"""Schemathesis, started from requests that the API accepts.

Random data alone name no record and know no password, so they never get past validation.
"""

import os
from contextlib import contextmanager
from unittest.mock import patch

import schemathesis
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from rest_framework.throttling import UserRateThrottle
from schemathesis import GenerationMode
from schemathesis.specs.openapi import checks

from labuncert.api.tokens import issue_token
from labuncert.core.models import Role

EXAMPLES = int(os.environ.get("SCHEMA_EXAMPLES", "4"))
CHECKS = [
    schemathesis.checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


class Fuzzer:
    """Calls operations as a user with every role, and keeps track of those not yet called."""

    def __init__(self, user):
        type(user).objects.filter(pk=user.pk).update(roles=Role.values)
        secret = issue_token(user=user, name="test", by=None)[1]
        self.headers = {"Authorization": f"Bearer {secret}", "Host": "localhost"}
        schema = schemathesis.openapi.from_wsgi("/api/schema/?format=json", get_wsgi_application())
        operations = (result.ok() for result in schema.get_all_operations())
        self.operations = {
            (item.method.upper(), item.path.removeprefix("/api/v1/").rstrip("/")): item
            for item in operations
        }
        self.untried = set(self.operations)

    def post(self, path, id=None, /, **body):
        return self.call("POST", path, id, body).json()

    def patch(self, path, id, /, **body):
        return self.call("PATCH", path, id, body).json()

    def call(self, method, path, id, example):
        """Send variations of the example and undo them. Then send it, and require success."""
        operation, part = self.operations[method, path], "query" if method == "GET" else "body"
        address = {parameter.name: id for parameter in operation.path_parameters}
        if (method, path) in self.untried:
            self.untried.remove((method, path))
            self._vary(operation, address, part, example)
        case = operation.Case(path_parameters=address, **{part: example})
        response = self._send(case)
        assert response.status_code in (200, 201), (operation.label, response.text)
        return response

    def _vary(self, operation, address, part, example):
        @settings(
            max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
        )
        @given(operation.as_strategy() | operation.as_strategy(GenerationMode.NEGATIVE), st.data())
        def send(case, data):
            generated = getattr(case, part)
            if isinstance(generated, dict):
                if generated and case.meta.generation.mode == GenerationMode.POSITIVE:
                    # One generated value at a time, so that the real ones carry it to the service.
                    key = data.draw(st.sampled_from(sorted(generated)))
                    generated = {key: generated[key]}
                setattr(case, part, example | generated)
            if all(isinstance(value, int) for value in (case.path_parameters or {}).values()):
                case.path_parameters = address
            with transaction.atomic():
                self._send(case)
                transaction.set_rollback(True)

        send()

    def _send(self, case):
        return case.call_and_validate(headers=self.headers, checks=CHECKS)


@contextmanager
def fuzzing(user):
    """Yield a `Fuzzer` whose requests run in the test's transaction, with no rate limit."""
    # As Django's test client does: the test's transaction must outlive each request.
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    try:
        with patch.object(UserRateThrottle, "THROTTLE_RATES", {"user": None}):
            yield Fuzzer(user)
    finally:
        for signal in (request_started, request_finished):
            signal.connect(close_old_connections)
