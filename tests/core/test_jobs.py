"""Long requests in the background. The test itself plays the worker."""

import base64
import re
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.http import HttpResponse
from django.test import Client
from django.utils import timezone

from labuncert.bench.models import Result
from labuncert.bench.services.batch import Batch
from labuncert.core.jobs import presence, queue, relay, running
from labuncert.core.jobs.worker import Periodic, run_if_due
from labuncert.core.models import Job, JobPart, User
from labuncert.core.pages import exports
from labuncert.exchange.views import imports
from labuncert.quality.impact import services as impact
from labuncert.quality.impact import views as impact_views
from labuncert.quality.proof import views as proof_views

from ..api.calling import Caller
from ..exchange.files import CLEAN, LINES
from ..lab import PASSWORD, fresh
from ..reading import page_text

POLL = {"HX-Request": "true"}
ASYNC = {"Prefer": "respond-async"}


class Worker:
    def __init__(self):
        self.sign = presence.Presence(queue.WORKER)

    def run(self):
        assert running.run_next(self.sign.name)
        return Job.objects.first()


@pytest.fixture
def worker(lab, monkeypatch):
    monkeypatch.setattr(imports, "_MOST_BYTES_AT_ONCE", 0)
    for module in (exports, impact_views, proof_views):
        monkeypatch.setattr(module, "_MOST_AT_ONCE", 0)
    monkeypatch.setattr(impact, "TURN", 1)
    lab.titre(when="2025-03-18 08:00")
    worker = Worker()
    yield worker
    worker.sign.close()


def browser(lab, who):
    client = lab.client(who)
    client.defaults["HTTP_ACCEPT"] = "text/html"
    return client


def outcome(client, job):
    """The page to which the progress page leads."""
    return client.get(client.get(job.get_absolute_url(), headers=POLL)["HX-Redirect"], follow=True)


def uploaded(client, lab):
    file = SimpleUploadedFile("a.csv", CLEAN.encode())
    return client.post(
        "/import/", {"kind": "readings", "method": lab.method.pk, "upload": file}
    ).url


def confirmed(client, lab):
    """Queue an import of three samples, and return the job."""
    columns = re.findall(
        r'name="(column-\d+)"(?:(?!</select>).)*?value="(\d+)" selected',
        lab.client("analyst").get(address := uploaded(client, lab)).content.decode(),
        re.DOTALL,
    )
    for _double_click in range(2):
        client.post(address, dict(columns) | {"confirm": ""})
    return Job.objects.get()


def test_a_preview_and_an_import(lab, worker):
    client = browser(lab, "analyst")
    job = confirmed(client, lab)
    assert "Waiting for its turn" in page_text(client.get(job.get_absolute_url()))
    assert lab.client("manager").get(job.get_absolute_url()).status_code == 404
    assert (worker.run().status, fresh(job).saved, Result.objects.count()) == ("done", True, 3)
    assert "Imported: 3." in page_text(outcome(client, job))

    client.get(uploaded(client, lab))
    preview = outcome(client, worker.run())
    assert LINES[0][-1] in page_text(preview)
    strict = Client(enforce_csrf_checks=True)
    strict.cookies = client.cookies
    token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', preview.content.decode())[1]
    assert strict.post("/accounts/logout/", {"csrfmiddlewaretoken": token}).status_code == 302


def test_an_import_that_is_cancelled_while_it_saves(lab, worker, monkeypatch):
    client, store = browser(lab, "analyst"), Batch.store
    job = confirmed(client, lab)
    with monkeypatch.context() as patch:
        patch.setattr(Batch, "store", lambda self: (store(self), queue.cancel(job)))
        assert (worker.run().status, Result.objects.count()) == ("cancelled", 0)
    assert "Nothing was saved." in page_text(outcome(client, job))
    client.post(job.get_absolute_url(), {"again": ""})
    assert (worker.run().status, Result.objects.count()) == ("done", 3)


def test_a_wish_to_cancel_that_comes_too_late(lab, worker, monkeypatch):
    job, examine = confirmed(browser(lab, "analyst"), lab), Batch.examine
    monkeypatch.setattr(Batch, "examine", lambda *args: queue.cancel(job) or examine(*args))
    monkeypatch.setattr(running, "_REPORT_SECONDS", -1)
    assert (worker.run().status, Result.objects.count()) == ("done", 3)


def test_a_job_has_the_rights_that_its_user_has_when_it_runs(lab, worker):
    confirmed(browser(lab, "analyst"), lab)
    User.objects.filter(username="analyst").update(roles=["auditor"])
    job = worker.run()
    assert (job.status, job.answer["status"], Result.objects.count()) == ("failed", 403, 0)


def test_a_dead_workers_job_is_interrupted(lab, worker):
    client = browser(lab, "analyst")
    job = confirmed(client, lab)
    Job.objects.update(status="running", worker=worker.sign.name)
    assert "<progress" in client.get(job.get_absolute_url(), headers=POLL).content.decode()
    worker.sign.close()
    text = page_text(outcome(client, job))
    assert "stopped before this job was finished. Nothing was saved." in text


def test_with_no_worker_a_page_does_the_work_itself(lab, worker):
    worker.sign.close()
    client = browser(lab, "analyst")
    assert LINES[0][-1] in page_text(client.get(uploaded(client, lab)))
    assert not Job.objects.exists()


def test_an_export_a_check_and_an_analysis_in_the_users_language(lab, worker):
    lab.result(when="2025-03-18 09:00")
    User.objects.update(language="uk")
    client = browser(lab, "manager")
    direct = b"".join(lab.client("manager").get("/results/?export=csv"))
    client.get("/results/?export=csv")
    job = worker.run()
    link = re.search(r'href="(/results/\?[^"]+)"', outcome(client, job).content.decode())[1]
    link = link.replace("&amp;", "&")
    assert b"".join(client.get(link)) == direct
    assert b"64,77" in direct
    assert browser(lab, "auditor").get(link).url == "/results/?export=csv"
    for address in ("/proof/?head=", f"/impact/?source={lab.titrant.reference}&strength=2"):
        at_once = page_text(HttpResponse(b"".join(lab.client("manager").get(address))))
        client.get(address)
        assert page_text(outcome(client, worker.run())) == at_once


def test_a_recalculation_goes_in_turns_and_can_be_taken_up_again(lab, worker, monkeypatch):
    for _result in range(3):
        lab.result(when="2025-03-18 09:00")
    client = browser(lab, "metrologist")
    address = f"/impact/confirm/?source={lab.titrant.reference}&strength=2"
    job_page = client.post(address, {"reason": "Evaporated", "password": PASSWORD}).url
    superseded = Result.objects.filter(status="superseded")
    assert (superseded.count(), PASSWORD.encode() in bytes(Job.objects.get().data)) == (0, False)
    with monkeypatch.context() as patch:
        patch.setattr(running, "_REPORT_SECONDS", -1)
        patch.setattr(impact.time, "sleep", lambda _s: client.post(job_page, {"cancel": ""}))
        assert (worker.run().status, superseded.count()) == ("cancelled", 2)
    assert "What it had saved is on record." in page_text(client.get(job_page))
    client.post(job_page, {"again": ""})
    assert (worker.run().status, superseded.count(), Result.objects.count()) == ("done", 3, 6)


def test_a_program_starts_follows_and_cancels(lab, worker):
    api = Caller(lab.analyst)
    upload = {"name": "a.csv", "content": base64.b64encode(CLEAN.encode()).decode()}
    body = {"method": "total-iron", "upload": upload}
    assert api.send("imports", {"method": "total-iron"}, headers=ASYNC).status_code == 400
    key = api.send("imports", body, headers=ASYNC).json()["id"]
    assert api.get(f"jobs/{key}/result").status_code == 409
    assert api.post(f"jobs/{key}/cancel")["status"] == "cancelled"

    once = {"Idempotency-Key": "a"}
    started = api.send("imports", body, headers=ASYNC | once)
    assert (started.status_code, started.json()["status"]) == (202, "queued")
    job = worker.run()
    shown = api.client.get(started["Location"]).json()
    assert (shown["status"], shown["saved"], shown["result_status"]) == ("done", True, 201)
    result = api.get(f"jobs/{job.pk}/result").json()
    assert [item["line"] for item in result["items"]] == LINES
    assert api.send("imports", body, headers=once).json() == result
    assert Caller(lab.manager).get(f"jobs/{job.pk}").status_code == 404

    assessor = Caller(lab.manager)
    assessor.send("proof/verify", {}, headers=ASYNC)
    assert assessor.get(f"jobs/{worker.run().pk}/result").json()["unaltered"]


def test_another_server_follows_cancels_and_fetches(lab, worker, settings, tmp_path):
    home, client = settings.DATA_DIR, browser(lab, "manager")
    client.get("/proof/?head=")
    done = worker.run()
    client.get("/proof/?head=")
    Job.objects.filter(status="queued").update(status="running", worker=worker.sign.name)
    job = Job.objects.first()
    (job.folder / running.PROGRESS).write_text('{"stage": "Records", "done": 3, "total": 8}')
    relay.exchange()

    settings.DATA_DIR = tmp_path
    assert "Nothing has been altered." in page_text(outcome(client, done))
    assert "Records 3 of 8" in page_text(client.get(job.get_absolute_url()))
    client.post(job.get_absolute_url(), {"cancel": ""})
    settings.DATA_DIR = home
    relay.exchange()
    assert (job.folder / running.CANCEL).exists()

    settings.DATA_DIR = tmp_path
    Job.objects.update(seen_at=timezone.now() - 2 * relay.SILENCE)
    assert queue.attend(job).status == "interrupted"


def test_old_jobs_are_cleared_with_their_answers(lab, worker):
    client = browser(lab, "manager")
    client.get("/proof/?head=")
    old = worker.run()
    client.get("/proof/?head=")
    new = worker.run()
    Job.objects.filter(pk=old.pk).update(ended_at=timezone.now() - Job.KEPT - timedelta(minutes=1))
    queue.clear_old()
    assert (Job.objects.get(), JobPart.objects.get().job) == (new, new)


def test_periodic_work_runs_when_it_is_due_and_survives_a_failure(worker):
    runs = []
    for name, every in (("hourly", timedelta(hours=1)), ("always", timedelta(0))):
        for _turn in range(2):
            run_if_due(Periodic(name, every, lambda name=name: runs.append(name) or 1 / 0))
    assert runs == ["hourly", "always", "always"]
