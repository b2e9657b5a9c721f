import pytest
from django.db import transaction

from labuncert.api.tokens import issue_token
from labuncert.bench.entry import Entry
from labuncert.bench.models import Customer, DifferenceLimit, Material, Point, Result, Retest
from labuncert.bench.services.customers import save_difference_limit
from labuncert.bench.services.retests import cancel_retest, request_retest
from labuncert.bench.services.rounds import save_point
from labuncert.bench.services.samples import register_samples
from labuncert.bench.services.worksheet import keep_readings
from labuncert.core.accounts.approval import sign
from labuncert.core.jobs import queue
from labuncert.core.models import User
from labuncert.exchange.models import Upload
from labuncert.methods.calculation import Portion
from labuncert.methods.models import Method
from labuncert.quality.buyers.services import save_buyer_result
from labuncert.quality.impact.services import confirm_impact
from labuncert.quality.models import BuyerResult
from labuncert.registry.errata import Erratum
from labuncert.registry.models import Titrant
from labuncert.site import demo

from ..lab import PASSWORD


@pytest.fixture(scope="module")
def demo_data(django_db_setup, django_db_blocker):
    """The demo, built once for a file's tests and then rolled back."""
    with django_db_blocker.unblock(), transaction.atomic():
        demo.build(PASSWORD)
        # The demo has none of these four, and their pages need one.
        manager = User.objects.get(username="manager")
        issue_token(user=manager, name="For the tests", by=None)
        Upload.objects.create(user=manager, name="a.csv", data=b"a,b")
        queue.submit(user=manager, title="For the tests", environ={"PATH_INFO": "/"})
        confirm_impact(
            source=Titrant.objects.get(code="SOLUTION-B"),
            erratum=Erratum(),
            description="For the tests",
            signature=sign(manager, PASSWORD),
        )
        if not Point.objects.exists():
            point = Point(code="P1", name="Belt", material=Material.objects.earliest("pk"))
            save_point(point=point, panel=Method.objects.filter(code="total-iron"), by=manager)
        _add_what_a_dispute_needs(manager)
        _add_an_unfinished_row()
        yield
        transaction.set_rollback(True)


def _add_an_unfinished_row():
    analyst, version = User.objects.get(username="analyst"), Method.objects.get(code="xrf").current
    sample = register_samples(codes=["BEGUN"], by=analyst)[0]
    entry = Entry([Portion(readings={"Fe": "64.8"})])
    keep_readings(sample=sample, version=version, entry=entry, by=analyst)


def _add_what_a_dispute_needs(manager):
    result = Result.objects.filter(method__code="total-iron", status="approved", control=None)[0]
    if not DifferenceLimit.objects.exists():
        limit = DifferenceLimit(customer=Customer.objects.all()[0], method=result.method, limit="1")
        save_difference_limit(limit=limit, by=manager)
    if not BuyerResult.objects.exists():
        theirs = BuyerResult(
            sample=result.sample, method=result.method, value="65", laboratory="Port"
        )
        save_buyer_result(result=theirs, by=manager)
    if not Retest.objects.exists():
        retest = request_retest(result=result, by=manager, reason="For the tests")
        cancel_retest(retest=retest, by=manager, reason="For the tests")


@pytest.fixture
def demo_lab(demo_data, db):
    pass
