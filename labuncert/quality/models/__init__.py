from labuncert.bench.models import ControlLimits

from .lots import Lot
from .nonconformity import Nonconformity

__all__ = ["ControlLimits", "Lot", "Nonconformity"]
