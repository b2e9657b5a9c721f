from labuncert.bench.models import ControlLimits

from .buyers import BuyerResult
from .lots import Lot
from .nonconformity import Nonconformity

__all__ = ["BuyerResult", "ControlLimits", "Lot", "Nonconformity"]
