import errno
import logging
from datetime import timedelta

import pytest
from django.core.cache import cache
from django.core.management import CommandError, call_command
from django.db import OperationalError, connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from labuncert.core.models import Laboratory, User
from labuncert.quality.control.services import register_control

from ..api.calling import Caller
from ..reading import page_text


@pytest.mark.parametrize(
    ("error", "status", "text"),
    [
        (OperationalError("gone"), 503, "database cannot be reached"),
        (OSError(errno.ENOSPC, "full"), 503, "disk is full"),
        (KeyError("a secret"), 500, "could not finish"),
    ],
)
def test_a_failure_names_its_cause_and_needs_no_database(monkeypatch, error, status, text):
    def fail():
        raise error

    monkeypatch.setattr(Laboratory, "load", fail)
    client = Client(raise_request_exception=False)
    page, answer = client.get("/"), client.get("/api/v1/results/")
    assert (page.status_code, answer.status_code) == (status, status)
    assert text in page_text(page)
    assert text in answer.json()["error"]
    assert "a secret" not in page.text + answer.text


def test_health(db):
    def refuse(*arguments):
        raise OperationalError

    assert Client().get("/health/", HTTP_HOST="any-address").json() == {"status": "ok"}
    with connection.execute_wrapper(refuse):
        assert Client().get("/health/").status_code == 503


def test_the_log_names_the_user_and_leaves_out_what_was_typed(lab, caplog):
    caplog.set_level(logging.INFO, "labuncert")
    lab.client("analyst").post("/samples/new/?x=hidden", {"codes": "hidden"})
    assert "analyst POST /samples/new/ 302" in caplog.text
    assert "hidden" not in caplog.text


def test_the_daily_letter(lab, settings, mailoutbox):
    with pytest.raises(CommandError, match="LABUNCERT_EMAIL_URL"):
        call_command("remind")
    settings.EMAIL_HOST = "unused"
    for name in ("metrologist", "analyst"):
        User.objects.filter(username=name).update(email=f"{name}@example.org")
    call_command("remind")
    assert mailoutbox == []
    lab.add_titrant("A&B", last=timezone.localdate() + timedelta(days=30))
    lab.add_titrant("LATER", last=timezone.localdate() + timedelta(days=31))
    call_command("remind")
    (letter,) = mailoutbox
    assert letter.to == ["metrologist@example.org"]
    assert "A&B" in letter.body
    assert "LATER" not in letter.body


def test_pages_take_a_constant_number_of_queries(lab):
    def add(count):
        for _n in range(count):
            lab.titre()
            lab.certificate(lab.approved(sample=lab.sample(material="Ore")))
            control = register_control(method=lab.method, crm=lab.crm, by=lab.analyst)
            lab.result("0.5 30.03", "0.5 30.04", sample=control)
            lab.sample(methods=[lab.method])

    # More than the controls that are read ahead, and than the dashboard shows.
    add(9)
    first = lab.approved()
    pages = f"""/ /results/ /results/?q=ore /samples/ /samples/?q=ore /titres/ /documents/ /review/
        /audit/ /documents/issue/ /results/{first.pk}/ /charts/ /charts/method/total-iron/
        /charts/method/total-iron/{lab.crm.pk}/ /api/v1/results/ /api/v1/samples/ /api/v1/titres/
        /api/v1/documents/""".split()
    browser, program = lab.client("manager"), Caller(lab.manager).client

    def queries(url):
        client = program if "api" in url else browser
        # The first view also brings the list of documents under review up to date.
        client.get(url)
        cache.clear()
        with CaptureQueriesContext(connection) as made:
            assert client.get(url).status_code == 200
        return len(made)

    few = {url: queries(url) for url in pages}
    add(6)
    assert {url: (few[url], n) for url in pages if (n := queries(url)) > few[url]} == {}
