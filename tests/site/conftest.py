import pytest
from django.db import transaction

from labuncert.core.approval import sign
from labuncert.core.models import User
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
        # The demo has no nonconforming work, and its pages need one.
        confirm_impact(
            source=Titrant.objects.get(code="SOLUTION-B"),
            erratum=Erratum(),
            description="For the tests",
            signature=sign(User.objects.get(username="manager"), PASSWORD),
        )
        yield
        transaction.set_rollback(True)


@pytest.fixture
def demo_lab(demo_data, db):
    pass
