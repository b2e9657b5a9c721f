import os
import shutil

import pytest
from django.db import connection
from django.utils import timezone, translation
from hypothesis import settings as hypothesis_settings

from labuncert.core.records import guards

from .lab import Lab

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")


def program(*names):
    """A program's path. Its tests are skipped without it, except in CI."""
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not on PATH")
    return path


def pytest_collection_modifyitems(items):
    # The slow files start first, so that no worker is left alone with one at the end.
    items.sort(key=lambda item: item.path.parent.name not in ("browser", "faults", "site"))
    for item in items:
        uses = {"db", "transactional_db", "django_db_setup"} & set(item.fixturenames)
        if not uses and not any(map(item.get_closest_marker, ("django_db", "each_database"))):
            item.add_marker("standalone")


@pytest.fixture(autouse=True)
def _clean_thread():
    yield
    timezone.deactivate()
    translation.deactivate()


@pytest.fixture
def lab(db):
    return Lab()


@pytest.fixture
def committed(transactional_db):
    """For tests with threads or a live server."""
    yield
    # The guards would refuse the flush that follows. The flush then installs them again.
    guards.remove(connection)


@pytest.fixture
def live_lab(committed):
    return Lab()


@pytest.fixture
def plant(lab):
    from tests.chains.plant import Plant

    return Plant(lab)
