"""A seeded Schemathesis run, on the demo's records."""

import os

import pytest
import schemathesis
from django.core.management import call_command
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections
from hypothesis import HealthCheck, Phase, given, settings
from rest_framework.throttling import UserRateThrottle
from schemathesis.specs.openapi import checks

from labuncert.api.tokens import issue_token
from labuncert.api.urls import RESOURCES
from labuncert.core.models import Role, User

EXAMPLES = int(os.environ.get("SCHEMA_EXAMPLES", "4"))
CHECKS = [
    schemathesis.checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture
def application(demo_lab, monkeypatch):
    monkeypatch.setattr(UserRateThrottle, "THROTTLE_RATES", {"user": None})
    # As Django's test client does: the test's transaction must outlive each request.
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield get_wsgi_application()
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def test_the_schema_is_valid_and_has_no_warnings(tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    assert "/api/v1/results/{id}/approve/" in (tmp_path / "schema.yaml").read_text()


def test_no_server_error_and_no_departure_from_the_schema(application, subtests):
    User.objects.filter(username="manager").update(roles=Role.values)
    secret = issue_token(user=User.objects.get(username="manager"), name="test", by=None)[1]
    schema = schemathesis.openapi.from_wsgi("/api/schema/?format=json", application)
    for found in schema.get_all_operations():
        operation = found.ok()
        # These would lock the test's own user out.
        if operation.path.endswith(("/revoke/", "/users/{id}/")) and operation.method != "get":
            continue
        strategy = operation.as_strategy() | operation.as_strategy(
            schemathesis.GenerationMode.NEGATIVE
        )

        @settings(
            max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
        )
        @given(strategy)
        def call(case):
            if isinstance(key := (case.path_parameters or {}).get("id"), int):
                case.path_parameters["id"] = first_key(case.path) + key % 3
            headers = {"Authorization": f"Bearer {secret}", "Host": "localhost"}
            case.call_and_validate(headers=headers, checks=CHECKS)

        with subtests.test(operation.label):
            call()


def first_key(path):
    first = RESOURCES[path.split("/")[3]].queryset.model.objects.order_by("pk").first()
    return first.pk if first else 1
