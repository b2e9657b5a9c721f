import pytest
from django.db import transaction
from django.utils.timezone import now

from labuncert.api.tokens import issue_token
from labuncert.bench.entry import Entry
from labuncert.bench.services.samples import register_samples
from labuncert.bench.services.worksheet import keep_readings
from labuncert.core.accounts.approval import sign
from labuncert.core.jobs import queue
from labuncert.core.models import Job, User
from labuncert.core.records import audit
from labuncert.documents.models import Document
from labuncert.exchange.models import Upload
from labuncert.methods.calculation import Portion
from labuncert.methods.models import Method
from labuncert.quality.impact.services import confirm_impact
from labuncert.quality.models import Mailing
from labuncert.registry.errata import Erratum
from labuncert.registry.models import Titrant
from labuncert.site import demo

from ..lab import PASSWORD


@pytest.fixture(scope="module")
def demo_data(django_db_setup, django_db_blocker):
    """The demo, built once for a file's tests and then rolled back."""
    with django_db_blocker.unblock(), transaction.atomic():
        demo.build(PASSWORD)
        # The demo has none of these, and their pages need one.
        manager = User.objects.get(username="manager")
        issue_token(user=manager, name="For the tests", by=None)
        Upload.objects.create(user=manager, name="a.csv", data=b"a,b")
        _add_a_job(manager)
        _add_a_mailing(manager)
        confirm_impact(
            source=Titrant.objects.get(code="SOLUTION-B"),
            erratum=Erratum(),
            description="For the tests",
            signature=sign(manager, PASSWORD),
        )
        _add_an_unfinished_row()
        yield
        transaction.set_rollback(True)


def _add_a_job(manager):
    job = queue.submit(user=manager, title="For the tests", environ={"PATH_INFO": "/api/v1/"})
    job.status = Job.Status.DONE
    job.answer = {"status": 200, "headers": {"Content-Type": "application/json"}}
    job.save()
    job.parts.create(data=b"{}")


def _add_a_mailing(manager):
    document = Document.objects.filter(kind="test-certificate").latest("pk")
    mailing = Mailing(document=document, to="a@example.com", sent_by=manager, sent_at=now())
    audit.save(mailing, "added", by=manager)


def _add_an_unfinished_row():
    analyst, version = User.objects.get(username="analyst"), Method.objects.get(code="xrf").current
    sample = register_samples(codes=["BEGUN"], by=analyst)[0]
    entry = Entry([Portion(readings={"Fe": "64.8"})])
    keep_readings(sample=sample, version=version, entry=entry, by=analyst)


@pytest.fixture
def demo_lab(demo_data, db):
    pass
