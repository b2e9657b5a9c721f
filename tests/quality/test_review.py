import re

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from labuncert.bench.models import Result
from labuncert.bench.services.results import correct_result, submit_result
from labuncert.core.accounts.approval import sign
from labuncert.quality.review.services import approve_results

from ..lab import DISAGREEING, PASSWORD, SAMPLE, fresh
from ..reading import document_text, page_text


def ticks(*results):
    return [f"{result.pk}:{result.revision}" for result in results]


def test_with_nothing_ticked_the_password_approves_the_sound_results_that_were_shown(lab):
    lab.titre()
    shown, client = [lab.result(), lab.result()], lab.client("manager")
    sound = re.search('name="sound" value="(.*?)"', client.get("/review/").text)[1]
    lab.result()
    form = {"sound": sound, "password": PASSWORD}
    assert "Tick at least one" in client.post("/review/", form | {"return": 1, "reason": "x"}).text
    client.post("/review/", form)
    assert set(Result.objects.filter(status="approved")) == set(shown)


def test_a_whole_shift_is_approved_with_the_password(lab):
    lab.titre()
    results, client = [lab.result(), lab.result()], lab.client("manager")
    page = client.post("/review/", {"results": ticks(*results), "password": "wrong"})
    assert "password is wrong" in page_text(page)
    assert page.text.count(" checked") == 2
    client.post("/review/", {"results": ticks(*results), "password": PASSWORD})
    assert [fresh(result).approved_by for result in results] == [lab.manager] * 2


def test_a_result_is_returned_with_a_reason_and_comes_back(lab):
    lab.titre()
    result, client = lab.result(), lab.client("manager")
    client.post("/review/", {"results": ticks(result), "return": ""})
    assert fresh(result).status == "submitted"
    client.post("/review/", {"results": ticks(result), "return": "", "reason": "Check M"})
    assert "Returned: Check M" in page_text(lab.client("analyst").get(result.get_absolute_url()))
    assert submit_result(result=fresh(result), by=lab.analyst).status == "submitted"


def test_nothing_is_approved_if_one_result_changed_since_it_was_seen(lab):
    lab.titre()
    first, second = lab.result(), lab.result()
    correct_result(result=second, entry=lab.entry(*SAMPLE[::-1]), by=lab.analyst, reason="order")
    with pytest.raises(ValidationError, match="Someone changed"):
        lab.approve(first, second)
    assert fresh(first).status == "submitted"


def test_only_a_manager_approves_and_only_finished_results(lab):
    lab.titre()
    with pytest.raises(PermissionDenied):
        approve_results(results=[lab.result()], signature=sign(lab.metrologist, PASSWORD))
    with pytest.raises(ValidationError, match="not awaiting"):
        lab.approve(lab.result(*DISAGREEING))


def test_four_eyes_and_the_one_person_laboratory(lab):
    lab.titre()
    both = lab.add_user("both", "analyst", "manager")
    own = lab.result(by=both)
    touched = correct_result(result=lab.result(), entry=lab.entry(*SAMPLE), by=both, reason="x")
    for result in (own, touched):
        with pytest.raises(ValidationError, match="another person"):
            approve_results(results=[result], signature=sign(both, PASSWORD))
    lab.configure(allow_self_approval=True)
    approve_results(results=[own], signature=sign(both, PASSWORD))
    assert "Approved by their own author" in document_text(lab.certificate(own))
