import pytest
from django.db import transaction

from labuncert.api.tokens import issue_token
from labuncert.bench.models import Material, Point
from labuncert.bench.services.rounds import save_point
from labuncert.core.accounts.approval import sign
from labuncert.core.models import User
from labuncert.exchange.models import Upload
from labuncert.methods.models import Method
from labuncert.quality.impact.services import confirm_impact
from labuncert.registry.errata import Erratum
from labuncert.registry.models import Titrant
from labuncert.site import demo

from ..lab import PASSWORD


@pytest.fixture(scope="module")
def demo_data(django_db_setup, django_db_blocker):
    """The demo, built once for a file's tests and then rolled back."""
    with django_db_blocker.unblock(), transaction.atomic():
        demo.build(PASSWORD)
        # The demo has none of these three, and their pages need one.
        manager = User.objects.get(username="manager")
        issue_token(user=manager, name="For the tests", by=None)
        Upload.objects.create(user=manager, name="a.csv", data=b"a,b")
        confirm_impact(
            source=Titrant.objects.get(code="SOLUTION-B"),
            erratum=Erratum(),
            description="For the tests",
            signature=sign(manager, PASSWORD),
        )
        if not Point.objects.exists():
            point = Point(code="P1", name="Belt", material=Material.objects.earliest("pk"))
            save_point(point=point, panel=Method.objects.filter(code="total-iron"), by=manager)
        yield
        transaction.set_rollback(True)


@pytest.fixture
def demo_lab(demo_data, db):
    pass
