import io
from datetime import timedelta

import pytest
from django.core.cache import cache
from django.core.management import call_command
from django.utils import timezone
from rest_framework.throttling import UserRateThrottle

from labuncert.api.models import Token
from labuncert.api.urls import router
from labuncert.bench.models import Sample
from labuncert.core.models import AuditEntry, User
from labuncert.core.records import audit

from ..lab import PASSWORD, SAMPLE, fresh
from .calling import Caller, portions


def test_a_token_is_stored_hashed_and_can_be_revoked(lab, client):
    out = io.StringIO()
    call_command("token", "analyst", stdout=out)
    secret = out.getvalue().strip()
    assert not AuditEntry.objects.filter(content__contains=secret).exists()
    assert secret not in str(Token.objects.values().get())
    headers = {"Authorization": f"Bearer {secret}"}
    assert client.get("/api/v1/users/me/", headers=headers).json()["username"] == "analyst"
    lab.client("analyst").post(f"/tokens/{Token.objects.get().pk}/revoke/", {"revision": 1})
    assert client.get("/api/v1/users/me/", headers=headers).status_code == 401


def test_every_endpoint_needs_a_token_and_an_auditor_changes_nothing(lab):
    auditor, browser = Caller(lab.auditor), lab.client("manager")
    harmless = ("calc", "tokens", "jobs", "nonconformities/impact", "proof/verify")
    for pattern in router.urls:
        path = str(pattern.pattern).replace("<int:pk>", "1").rstrip("/")
        for method in pattern.callback.actions.keys() - {"head"}:
            assert getattr(browser, method)(f"/api/v1/{path}/").status_code == 401, path
            if method != "get" and not path.startswith(harmless):
                assert auditor.send(path, {}, method).status_code == 403, path


def test_an_approved_result_cannot_be_changed(lab):
    lab.titre()
    result, api = lab.approved(), Caller(lab.analyst)
    for method in ("patch", "put", "delete"):
        assert api.send(f"results/{result.pk}", {"remarks": "x"}, method).status_code == 405
    body = {
        "portions": portions("M Vs", *SAMPLE, "0.5 30"),
        "instruments": [lab.balance.pk, lab.burette.pk],
    }
    assert api.send(f"results/{result.pk}/add-portions", body).status_code == 400
    assert fresh(result).revision == result.revision


def test_an_idempotency_key_creates_once(lab):
    api, headers = Caller(lab.analyst), {"Idempotency-Key": "k"}
    first, second = (api.send("samples", {"code": "A"}, headers=headers) for _ in range(2))
    assert (first.status_code, first.json()) == (second.status_code, second.json())
    assert api.send("samples", {"code": "B"}, headers=headers).status_code == 409
    assert Sample.objects.count() == 1


def test_cursor_pages_filters_and_changed_since(lab, time_machine):
    samples, api = [lab.sample() for _ in range(3)], Caller(lab.analyst)
    page = api.get("samples", page_size=2).json()
    lab.sample()
    assert [item["code"] for item in api.client.get(page["next"]).json()["results"]] == ["ORE-1"]
    assert len(api.get("samples", q="ore-2").json()["results"]) == 1
    later = timezone.now() + timedelta(hours=1)
    time_machine.move_to(later + timedelta(minutes=1))
    api.send(f"samples/{samples[1].pk}", {"customer": "Mine", "reason": "x"}, "patch")
    assert [
        item["customer"]
        for item in api.get("samples", changed_since=later.isoformat()).json()["results"]
    ] == ["Mine"]


def test_a_stale_revision_is_a_conflict(lab):
    api, body = Caller(lab.metrologist), {"name": "N", "reason": "x", "revision": 1}
    assert [
        api.send(f"titrants/{lab.titrant.pk}", body, "patch").status_code for _ in range(2)
    ] == [200, 409]


@pytest.mark.parametrize(
    ("body", "status", "said"),
    [
        (
            '{"method": "total-iron", "portions": [{"readings": {"M": 501.8}}], '
            '"instruments": [%d]}',
            400,
            "portions.0.readings.M: Outside the range",
        ),
        (
            '{"method": "total-iron", "portions": [{"readings": {"M": NaN}}], "crms": {"A": %d}}',
            400,
            "not a number",
        ),
        ('{"metod": %d}', 400, "metod: Unknown key"),
        ('{"remarks": "\\u0000%d"}', 400, "null character"),
        ("{%d", 400, "not valid JSON"),
        ('"%d' + "x" * 2**20 + '"', 413, "too large"),
    ],
    ids=lambda value: str(value)[:15],
)
def test_one_error_format(lab, body, status, said):
    response = Caller(lab.analyst).send("results/preview", body % lab.balance.pk)
    assert (response.status_code, set(response.json())) == (status, {"error", "fields"})
    assert said in response.json()["error"]


def test_the_calculator(lab):
    api, pair = Caller(lab.auditor), {"kind": "acceptance", "results": [64.88, 64.66], "limit": 0.4}
    before = audit.head().sequence
    assert api.send("calc", pair).json()["value"] == 64.77
    mixed = api.send("calc", [pair, {"kind": "x"}])
    assert (mixed.status_code, ["error" in item for item in mixed.json()]) == (400, [False, True])
    assert audit.head().sequence == before


def test_the_rate_limit(lab, monkeypatch):
    cache.clear()
    monkeypatch.setattr(UserRateThrottle, "THROTTLE_RATES", {"user": "2/minute"})
    api = Caller(lab.auditor)
    responses = [api.get("samples") for _ in range(3)]
    assert [response.status_code for response in responses] == [200, 200, 429]
    assert int(responses[2]["Retry-After"]) > 0


def test_wrong_passwords_are_throttled(lab):
    lab.titre()
    api, path = Caller(lab.manager), f"results/{lab.result().pk}/approve"
    codes = [api.send(path, {"password": word}).status_code for word in ["no"] * 5 + [PASSWORD]]
    assert codes == [400] * 4 + [429] * 2


def test_a_repeat_with_another_new_password_is_another_request(lab):
    api, path = Caller(lab.administrator), f"users/{lab.analyst.pk}/password"
    answers = [
        api.send(path, {"new_password": new}, headers={"Idempotency-Key": "one"}).status_code
        for new in ("first long password", "first long password", "second long password")
    ]
    assert answers == [200, 200, 409]

    client, url = lab.client("administrator"), f"/users/{lab.analyst.pk}/password/"
    for new in ("third long password", "fourth long password"):
        client.post(url, {"form_token": "one", "new_password1": new, "new_password2": new})
    assert User.objects.get(pk=lab.analyst.pk).check_password("fourth long password")


def test_a_disabled_users_token_is_refused(lab):
    api = Caller(lab.analyst)
    Caller(lab.administrator).send(
        f"users/{lab.analyst.pk}", {"is_active": False, "reason": "Left"}, "patch"
    )
    assert api.get("users/me").status_code == 401
