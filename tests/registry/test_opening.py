"""A CRM's life after opening."""

from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from labuncert.registry import services
from labuncert.registry.selectors import falling_due

from ..api.calling import Caller
from ..lab import fresh
from ..methods.defining import as_shown
from ..reading import page_text


def opened(lab, day, life):
    crm = fresh(lab.crm)
    crm.opened_on, crm.days_after_opening = day, life
    return services.save_crm(crm=crm, values=crm.certified_values, by=lab.metrologist, reason="-")


def test_it_serves_from_its_opening_to_the_end_of_that_life(lab):
    opened(lab, date(2025, 3, 1), 30)
    titre = lab.titre(when="2025-03-31 23:30")
    assert titre.calculation.sources["A"].valid_until == date(2025, 3, 31)
    with pytest.raises(ValidationError, match="after opening ended"):
        lab.titre(when="2025-04-01 00:10")
    with pytest.raises(ValidationError, match="holds only from"):
        lab.titre(when="2025-02-28 10:00")


def test_opening_never_extends_the_certificate(lab):
    assert opened(lab, date(2025, 3, 1), 36_500).last_day == lab.crm.expires_on


def test_a_life_that_has_no_start_cannot_be_used(lab):
    assert opened(lab, None, 30).state == ("off", "Not opened")
    with pytest.raises(ValidationError, match="enter its opening date"):
        lab.titre()


@pytest.mark.parametrize(
    ("day", "life", "field"),
    [(date(2098, 1, 1), 30, "opened_on"), (date(2025, 3, 1), 0, "days_after_opening")],
)
def test_impossible_figures_are_refused(lab, day, life, field):
    with pytest.raises(ValidationError) as refusal:
        opened(lab, day, life)
    assert list(refusal.value.message_dict) == [field]


def test_the_form_the_lists_and_what_falls_due(lab):
    client, url = lab.client("metrologist"), f"{lab.crm.get_absolute_url()}edit/"
    day = timezone.localdate() - timedelta(40)
    data = {"opened_on": day.isoformat(), "days_after_opening": "30", "reason": "Opened"}
    page = client.post(url, as_shown(client.get(url)) | data, follow=True)
    assert "Last day of use after opening" in page_text(page)
    assert [(due.record, due.last_day) for due in falling_due()] == [(lab.crm, day + timedelta(30))]
    assert "CRM-62" in page_text(client.get("/crms/?state=expired"))
    assert "CRM-62" not in page_text(client.get("/crms/?state=usable"))


def test_the_api(lab):
    api, path = Caller(lab.metrologist), f"crms/{lab.crm.pk}"
    change = {"opened_on": "2025-03-01", "days_after_opening": 30, "reason": "Opened"}
    assert api.send(path, change, "patch").json()["last_day"] == "2025-03-31"
    refused = api.send(path, change | {"opened_on": "2098-01-01"}, "patch")
    assert (refused.status_code, list(refused.json()["fields"])) == (400, ["opened_on"])
