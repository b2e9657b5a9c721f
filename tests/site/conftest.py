import pytest
from django.db import transaction

from labuncert.site import demo

from ..lab import PASSWORD


@pytest.fixture(scope="module")
def demo_data(django_db_setup, django_db_blocker):
    """The demo, built once for a file's tests and then rolled back."""
    with django_db_blocker.unblock(), transaction.atomic():
        demo.build(PASSWORD)
        yield
        transaction.set_rollback(True)


@pytest.fixture
def demo_lab(demo_data, db):
    pass
