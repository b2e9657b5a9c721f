import pytest

from .shift import Shift


@pytest.fixture
def shift(db):
    return Shift()


@pytest.fixture
def charted(shift):
    shift.set_limits()
    return shift
