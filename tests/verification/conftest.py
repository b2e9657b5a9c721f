import pytest

from .verifying import Bench


@pytest.fixture
def bench(lab):
    return Bench(lab)
