"""While someone holds the write lock, saves are refused in the end, and reading goes on."""

import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager

import pytest
from django.db import connection

from labuncert.bench.models import Sample
from labuncert.core.errors import Busy
from labuncert.core.models import User
from labuncert.core.records import audit, locking
from labuncert.exchange.importing.kinds import importer_for
from labuncert.exchange.importing.run import import_file
from labuncert.quality.month import report

from ..api.calling import Caller
from ..exchange.files import CLEAN
from ..reading import page_text


def on_its_own_connection(work):
    try:
        return work()
    finally:
        connection.close()


@contextmanager
def long_write():
    held, over = threading.Event(), threading.Event()

    def hold():
        with audit.writing():
            held.set()
            over.wait()

    with ThreadPoolExecutor(1) as pool:
        pool.submit(on_its_own_connection, hold)
        assert held.wait(60)
        try:
            yield
        finally:
            over.set()


def test_a_save_is_refused_in_the_users_language_and_the_form_is_kept(live_lab, settings):
    settings.LOCK_WAIT = 0.1
    User.objects.update(language="uk")
    client, api = live_lab.client("analyst"), Caller(live_lab.analyst)
    form = {"codes": "TYPED-1", "form_token": "a"}
    with long_write():
        page = client.post("/samples/new/", form)
        answer = api.send("samples", {"code": "A"})
    assert "База даних зайнята" in page_text(page)
    assert "TYPED-1" in page.content.decode()
    assert (answer.status_code, answer["Retry-After"]) == (503, "10")
    assert client.post("/samples/new/", form).status_code == 302
    assert Sample.objects.get().code == "TYPED-1"


def test_reading_and_previews_need_no_lock(live_lab, settings):
    settings.LOCK_WAIT = 0.1
    lab, client = live_lab, live_lab.client("manager")
    lab.titre(when="2025-03-18 08:00")
    files = {
        "readings": CLEAN,
        "titres": "titrant,crm,date,m,V\n" + "DICHROMATE,CRM-62,2025-03-19 08:00,0.5,30\n" * 3,
        "crms": "code,name,lot,expires,component,value,unit,U,k\nC,c,1,2099-01-01,Fe,62,%,0.1,2",
        "instruments": "code,kind,name,serial_number,unit,range_min,range_max,certificate,"
        "calibrated_on,valid_until,U,U_unit,k\nB,balance,b,1,g,0,9,N,2025-01-01,2099-01-01,1,mg,2",
    }
    both = lab.add_user("both", "analyst", "metrologist")
    with long_write():
        for path in ("/health/", "/", "/results/", "/results/?export=csv", "/month/", "/jobs/"):
            assert client.get(path, follow=True).status_code == 200, path
        for kind, text in files.items():
            importer = importer_for(kind, both, lab.method)
            outcome = import_file(importer, "a.csv", text.encode(), dry_run=True)
            assert (outcome.faults, outcome.added > 0) == ([], True), kind


def test_others_save_while_the_months_report_is_worked_out(live_lab, settings, monkeypatch):
    settings.LOCK_WAIT, summary = 0.1, report.summary

    def interrupted(day, period="month"):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(on_its_own_connection, live_lab.sample).result()
        return summary(day, period)

    monkeypatch.setattr(report, "summary", interrupted)
    assert live_lab.client("manager").post("/month/issue/").status_code == 302
    request = Caller(live_lab.manager).send
    assert (
        request("month/issue", {"day": "2025-03-18"}, HTTP_IDEMPOTENCY_KEY="a").status_code == 200
    )
    assert Sample.objects.count() == 2


def test_saves_beyond_the_seats_give_their_threads_back(live_lab, monkeypatch):
    monkeypatch.setattr(locking, "SEATS", 2)
    monkeypatch.setattr(locking, "GRACE", 0.05)
    with ThreadPoolExecutor(5) as pool, long_write():
        saves = [
            pool.submit(on_its_own_connection, lambda code=code: live_lab.sample(code))
            for code in "ABCDE"
        ]
        ended = as_completed(saves)
        for _refused in range(3):
            with pytest.raises(Busy):
                next(ended).result()
    assert Sample.objects.count() == 2
