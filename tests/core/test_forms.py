import re

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from labuncert.bench.models import Result, Sample
from labuncert.core.fields import MomentField
from labuncert.registry.models import Titrant

from ..lab import PASSWORD, at, fresh
from ..reading import page_text

TITRANT = {"code": "DICHROMATE", "prepared_on": "2025-01-23", "expires_on": "2099-01-22"}


def test_the_second_editor_is_told_and_keeps_what_they_typed(lab):
    client, url = lab.client("metrologist"), f"/titrants/{lab.titrant.pk}/edit/"
    client.post(url, TITRANT | {"name": "First", "reason": "a", "revision": 1})
    page = client.post(url, TITRANT | {"name": "Second", "reason": "b", "revision": 1})
    assert "Someone changed DICHROMATE" in page_text(page)
    assert "Titrant → First" in page_text(page)
    assert b'value="Second"' in page.content
    assert fresh(lab.titrant).name == "First"
    client.post(
        url, TITRANT | {"name": "Second", "reason": "b", "revision": page.context["revision"]}
    )
    assert fresh(lab.titrant).name == "Second"


def test_a_double_click_saves_once(lab):
    client = lab.client("metrologist")
    data = TITRANT | {"code": "NEW", "name": "N", "form_token": "t"}
    first, second = (client.post("/titrants/new/", data) for _ in range(2))
    assert first.url == second.url
    assert Titrant.objects.filter(code="NEW").count() == 1


@pytest.mark.parametrize("zone", ["Pacific/Auckland", "America/Los_Angeles"])
def test_a_time_saved_three_times_is_the_same(lab, zone):
    lab.configure(time_zone=zone)
    sample = lab.sample(like=Sample(received_at=at("2025-03-18 00:10", zone)))
    client, url = lab.client("analyst"), f"/samples/{sample.pk}/edit/"
    for revision in (1, 2, 3):
        shown = re.search(r'name="received_at" value="([^"]*)', client.get(url).text)[1]
        assert shown == "2025-03-18 00:10"
        data = {"code": "A", "received_at": shown, "reason": "x", "revision": revision}
        assert client.post(url, data).status_code == 302
    assert fresh(sample).received_at == at("2025-03-18 00:10", zone)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [("2025-03-30 03:30", "skipped"), ("2025-10-26 03:30", "twice"), ("2025-03-18", "Type a time")],
)
def test_an_unclear_time_is_never_guessed(typed, cause):
    with timezone.override("Europe/Kyiv"), pytest.raises(ValidationError, match=cause):
        MomentField().clean(typed)


def test_readings_survive_an_expired_sign_in(lab, client):
    lab.titre()
    url = f"/samples/{lab.sample().pk}/enter/total-iron/"
    sign_in = client.post(url, {"form_token": "t", "p1-M": "0,5011", "p1-Vs": "31.50"}).url
    page = client.post(sign_in, {"username": "analyst", "password": PASSWORD}, follow=True)
    assert 'value="0,5011"' in page.text
    assert "not saved yet" in page.text
    assert not Result.objects.exists()
